"""The colours of a still map's background, lines and text. Values take theirs from a legend."""

WATER, SHORE = "#d6e4ee", "#8fb0c9"
LAND, LAND_EDGE = "#f1efe9", "#b9bcbd"
# Text and outlines.
DARK, MUTED = "#1c2733", "#566270"
# Travel links, and the outlines of the areas where interventions act.
FLOW, AREA = "#3b4a5a", "#0b3d91"
