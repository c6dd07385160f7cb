"""How strongly a scenario couples its zones, whatever its space."""

import geopandas as gpd
import numpy as np
import shapely

import geoepi
from geoepi.mobility.base import TravelLimits
from geoepi.simulate.context import build_context


def built(**tables):
    """The landscape and mobility of a scenario."""
    scenario, context = build_context(geoepi.Scenario(**tables))
    return context.landscape, context.mobility(scenario)


def meetings(landscape, mobility):
    """[i, j]: the people of zone i, times the share of their contacts that are with zone j."""
    people = landscape.zones_or_cities.shares.toarray() * landscape.space.population
    present = mobility.to_sites(people, people)
    return present @ (present / np.maximum(present.sum(axis=0), 1e-300)).T


def commuters(landscape, mobility):
    """[i, j]: the people who commute from one patch or city to another, when mixing_km is 0."""
    people = np.diag(landscape.space.population)
    return across(mobility.on(None, TravelLimits(long=[])).to_sites(people, people))


def across(flows):
    return flows - np.diag(np.diag(flows))


def common_part(one, other):
    """The common part of the flows between different zones: 1 if they are the same."""
    one, other = across(one), across(other)
    return 2 * np.minimum(one, other).sum() / (one.sum() + other.sum())


def write_zones(path, landscape, *, as_points=False):
    """The zones of patches with their populations, as polygons or as their people's centres."""
    zones = landscape.zones
    shapes = shapely.points(*landscape.space.lon_lat) if as_points else zones.shapes
    columns = {"name": zones.ids, "population": zones.population}
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_file(path)
    return path
