"""Boundaries, points and lines in any format, read as valid shapes in WGS84."""
