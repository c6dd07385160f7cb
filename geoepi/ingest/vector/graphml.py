"""Networks of places in GraphML."""

import re
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from scipy import sparse

from geoepi.errors import GeoepiError, note
from geoepi.ingest.archives import read_bytes
from geoepi.ingest.numbers import as_text
from geoepi.ingest.table.reader import Table
from geoepi.ingest.vector.kml import read_xml


def is_graphml(path: Path) -> bool:
    """Whether a file is GraphML, judged by how it begins."""
    return bool(re.search(rb"<graphml\b", read_bytes(path, 4096).replace(b"\0", b"")))


def read_graphml(path: Path, encoding: str | None) -> tuple[Table, sparse.csr_array | None]:
    """The nodes' attributes, and the edges' `flow`, which goes both ways if undirected."""
    import networkx as nx

    text = ElementTree.tostring(read_xml(path, encoding), encoding="unicode")
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(text, force_multigraph=True)
    except (nx.NetworkXError, ValueError, LookupError) as error:
        raise GeoepiError(f"{path.name} is not valid GraphML ({error}). Export it again.") from None
    if not graph:
        raise GeoepiError(f"{path.name} has no nodes. Give a network of places.")
    defaults = graph.graph.get("node_default", {})
    nodes = [{"id": node, **defaults, **data} for node, data in graph.nodes(data=True)]
    places = _table(nodes, path.name, "node")
    if not graph.number_of_edges():
        note(f"{path.name} has no edges, so only its places are used.")
        return places, None
    defaults = graph.graph.get("edge_default", {})
    edges = _table([defaults | data for *_, data in graph.edges(data=True)], path.name, "edge")
    if not edges.columns:
        raise GeoepiError(
            f"The edges of {path.name} have no `flow`. Give each its people a day, or remove them."
        )
    column = edges.choose(None, "flow", ("people", "commuters", "weight"))
    people = edges.numbers(column)
    edges.refuse_negative([column], people)
    position = {node: at for at, node in enumerate(graph)}
    starts, ends = np.array([(position[a], position[b]) for a, b in graph.edges()]).T
    used = (starts != ends) & (people > 0)
    flows = sparse.csr_array((people[used], (starts[used], ends[used])), shape=(len(graph),) * 2)
    return places, flows if graph.is_directed() else sparse.csr_array(flows + flows.T)


def _table(rows: list[dict[str, Any]], source: str, row_word: str) -> Table:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[as_text(row.get(column)) for row in rows] for column in columns]
    return Table(source, columns, cells, range(1, len(rows) + 1), ".", row_word)
