"""Files for GIS tools and spreadsheets, a module for each format."""
