"""Recognise population products, and whether a raster holds counts or densities."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from geoepi.errors import GeoepiError, note, warn

Units = Literal["count", "density"]


@dataclass(frozen=True)
class Product:
    """A published population product, such as WorldPop: its credit and what its values mean."""

    credit: str = ""
    units: Units | None = None
    # A density is per km² of land, not of the whole pixel.
    per_land: bool = False
    # The area that a density refers to.
    area_km2: float = 1.0


_GPW3 = "GPW v3, CIESIN and CIAT"
_GPW4 = "GPW v4, CIESIN (CC BY 4.0)"
_WORLDPOP = "WorldPop (CC BY 4.0)"
# Matched against lower-case words joined by underscores. The first match counts.
_PRODUCTS = (
    # Its first release was made from GPW, and has that in its names.
    (r"ghs_(wup_)?pop", Product("GHS-POP, European Commission JRC (CC BY 4.0)", "count")),
    (r"gpw.*dens|population_density_v4", Product(_GPW4, "density", per_land=True)),
    (r"gpw.*(count_|cntm)|population_count_v4", Product(_GPW4, "count")),
    (r"gpw_?v?4", Product(_GPW4)),
    (r"(^|_)[a-z]{2,3}ds?[019][05]a?g(\d\d)?_", Product(_GPW3, "density", per_land=True)),
    (r"(^|_)[a-z]{2,3}p[019][05]a?g(\d\d)?_", Product(_GPW3, "count")),
    (r"(^|_)[a-z]{3}_pd_\d{4}", Product(_WORLDPOP, "density")),
    (r"(^|_)[a-z]{3}_pph_", Product(_WORLDPOP, "density", area_km2=0.01)),
    (r"(^|_)ppp_(\d{4}|v2)|_pop_\d{4}_(cn|uc)_", Product(_WORLDPOP, "count")),
    (
        r"(^|_)([a-z]{3}|global)_(t_[fm]|[fmt]_(\d\d?|under_18))_20\d\d_",
        Product(_WORLDPOP, "count"),
    ),
    (r"landscan|(^|_)lspop_?\d{4}", Product("LandScan, Oak Ridge National Laboratory", "count")),
)
_NOT_PEOPLE = re.compile(
    r"gpw.*(land_area|water_area|water_?mask|national_identifier|data_quality|data_context)"
    r"|ghs_(wup_)?(built|smod|land|degurba)|landscan.*colou?ri[sz]ed"
)
_DENSITY_HINT = re.compile(r"dens|dichte|gestosc|_pd_|per_(sq_?)?(km|ha_)")
_PER_KM2 = re.compile(r"km_2_|(per|people|persons?|inhabitants|hab)_(sq(uare)?_?)?(km|kilomet)")
_PER_HECTARE = re.compile(r"ha_1_|(per|people|persons?)_(ha|hectare)_")


def _words(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", text.lower()) + "_"


def recognise(name: str, metadata: str) -> Product:
    """The product that a raster's file name and metadata point to; a blank one if none."""
    name, metadata = _words(name), _words(metadata)
    matches = (
        product
        for text in (name, metadata)
        for pattern, product in _PRODUCTS
        if re.search(pattern, text)
    )
    product = next(matches, Product())
    if product.units == "density":
        return product
    if _PER_KM2.search(metadata):
        return replace(product, units="density")
    if _PER_HECTARE.search(metadata):
        return replace(product, units="density", area_km2=0.01)
    # A density worked out from a product's counts often keeps the product's name.
    return replace(product, units=None) if _DENSITY_HINT.search(name) else product


def holds_no_people(name: str) -> bool:
    """Whether this is one of the other grids that come with a population product."""
    return bool(_NOT_PEOPLE.search(_words(name)))


def is_water_area(name: str) -> bool:
    """Whether a grid is of water. GPW names those of both land and water `land_water_area`."""
    return "water" in _words(name).replace("land_water_area", "")


def is_land_area(name: str) -> bool:
    """Whether a grid's name says that it is of land."""
    return bool(re.search("land_?area", _words(name))) and not is_water_area(name)


def hints_at_density(text: str) -> bool:
    """Whether a file's or column's name suggests people per km²."""
    return bool(_DENSITY_HINT.search(_words(text)))


def resolve_units(
    product: Product, asked: Units | None, has_land_area: bool, *, source: str, metadata: str
) -> Units:
    """Whether a raster holds counts or densities: as `asked`, else as its product does.

    Raises GeoepiError rather than sum a likely density as counts.
    """
    if asked is None and holds_no_people(source):
        raise GeoepiError(
            f"{source} is not a population grid, to judge by its name. Use the product's "
            'population count, or set region.units = "count" if it does hold people.'
        )
    units = asked or product.units or ("density" if has_land_area else None)
    if units is None:
        if hints_at_density(f"{source} {metadata}"):
            raise GeoepiError(
                f'{source} may hold densities. Set region.units = "density" if its values are '
                'people per km², or "count" if they are people per pixel.'
            )
        note(f'{source} is read as people per pixel. If it is per km², set units = "density".')
        return "count"
    if product.units not in (None, units):
        warn(f"{source} looks like a {product.units} grid, but is read as a {units}, as asked.")
    if units == "count" and has_land_area:
        raise GeoepiError(
            f"{source} holds counts, which need no land area. Remove region.land_area, or set "
            'region.units = "density".'
        )
    if units == "density" and product.per_land and not has_land_area:
        fault = (
            f"{source} holds people per km² of land. Without GPW's land-area grid, coasts and "
            "islands get too many people. Use the population count file, or set region.land_area"
        )
        if asked is None:
            raise GeoepiError(f"{fault} to that grid.")
        warn(f"{fault}.")
    return units
