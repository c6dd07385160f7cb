"""Joins the layers for the user. Its names are imported from `geoepi` itself."""
