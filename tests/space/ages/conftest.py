from small_places import grid, strip, towns  # noqa: F401
