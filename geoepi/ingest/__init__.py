"""Read rasters, vector files, tables and the built-in atlas into clean, uniform values."""
