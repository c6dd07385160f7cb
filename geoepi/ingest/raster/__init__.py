"""Population rasters in any format, read as people per pixel."""
