"""The web map, the report and figures for publication."""
