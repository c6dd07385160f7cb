"""Read rasters, boundaries, tables and the atlas. Every quirk of a file is absorbed here."""
