"""A city graph as GraphML, with the attributes of `CityGraph.to_networkx`."""

from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

from geoepi.errors import printable
from geoepi.space.cities import CityGraph

_HEAD = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="name" for="node" attr.name="name" attr.type="string"/>
<key id="population" for="node" attr.name="population" attr.type="double"/>
<key id="lon" for="node" attr.name="lon" attr.type="double"/>
<key id="lat" for="node" attr.name="lat" attr.type="double"/>
<key id="flow" for="edge" attr.name="flow" attr.type="double"/>
<key id="km" for="edge" attr.name="distance_km" attr.type="double"/>
<graph edgedefault="directed">
"""
_LINKS_AT_ONCE = 100_000


def write_graphml(graph: CityGraph, path: Path) -> None:
    """Write every city and link. They are streamed, where networkx needs kilobytes for each."""
    ids = [quoteattr(printable(city)) for city in graph.ids]
    names = [escape(printable(name)) for name in graph.names]
    numbers = (values.tolist() for values in (graph.population, graph.lon, graph.lat))
    origins, destinations, flows = graph.links()
    with path.open("w", encoding="utf-8") as file:
        file.write(_HEAD)
        file.writelines(
            f'<node id={city}><data key="name">{name}</data><data key="population">{people}</data>'
            f'<data key="lon">{lon}</data><data key="lat">{lat}</data></node>\n'
            for city, name, people, lon, lat in zip(ids, names, *numbers, strict=True)
        )
        for first in range(0, len(flows), _LINKS_AT_ONCE):
            part = slice(first, first + _LINKS_AT_ONCE)
            ends = origins[part], destinations[part]
            columns = *ends, flows[part], graph.geodesic_km(*ends)
            file.writelines(
                f'<edge source={ids[i]} target={ids[j]}><data key="flow">{flow}</data>'
                f'<data key="km">{km}</data></edge>\n'
                for i, j, flow, km in zip(*(each.tolist() for each in columns), strict=True)
            )
        file.write("</graph>\n</graphml>\n")
