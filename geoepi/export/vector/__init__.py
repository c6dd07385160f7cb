"""Vector layers, with a module for each format."""
