"""The tiles that a web map loads from the internet, if it is asked to."""

import os
import re

import folium

from geoepi.errors import GeoepiError

# It needs no key. OpenStreetMap refuses pages opened from disk, and CARTO and Esri want a key.
_RELIEF = (
    "https://gibs.earthdata.nasa.gov/wmts/epsg3857/best/ASTER_GDEM_Greyscale_Shaded_Relief/"
    "default/GoogleMapsCompatible_Level12/{z}/{y}/{x}.jpg"
)
_RELIEF_CREDIT = "Relief: ASTER GDEM (NASA and METI), from NASA's Global Imagery Browse Services"
_ADDRESS = re.compile(r"https?://([\w.~:/?&=%+,@-]|\{-?[xyzsr]\})+")


def tile_layer() -> folium.TileLayer:
    """NASA's shaded relief, or the service that $GEOEPI_TILES_URL names."""
    address = os.environ.get("GEOEPI_TILES_URL", "").strip()
    if not address:
        return folium.TileLayer(_RELIEF, attr=_RELIEF_CREDIT, max_zoom=22, max_native_zoom=12)
    if not (_ADDRESS.fullmatch(address) and "{x}" in address and "{z}" in address):
        raise GeoepiError(
            "GEOEPI_TILES_URL is not an address of tiles. Write it like "
            "https://tiles.example.org/{z}/{x}/{y}.png."
        )
    if not (credit := os.environ.get("GEOEPI_TILES_CREDIT", "").strip()):
        raise GeoepiError("Set GEOEPI_TILES_CREDIT to the credit that your tile service asks for.")
    # As character references, the text means nothing to Jinja, to a script or to the page.
    credit = re.sub(r"[^\w .,]", lambda found: f"&#{ord(found[0])};", credit)
    return folium.TileLayer(address, attr=credit, max_zoom=22, max_native_zoom=18)
