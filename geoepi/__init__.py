"""Spatial epidemic scenarios on real population rasters and boundaries."""

__version__ = "0.1.0"
