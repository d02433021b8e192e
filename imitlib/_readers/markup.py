"""Formats that list nodes and edges with attributes: GML, GraphML, GEXF and node-link JSON."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import networkx as nx
import numpy as np

from .formats import GML_START
from .links import Listing, names_or_ids
from .source import ReadError, Source

_GML_ODDITY = re.compile(r'(?i)"[^"]*"|(?<=\s)([-+]?)(?:(\d+)(e[-+]?\d+)|(inf|nan))(?=[\s\]])')
_FAULTS = (nx.NetworkXError, ValueError, LookupError, TypeError, AttributeError, RecursionError)
_MUTUAL = object()  # the attribute that says of each edge in XML whether it goes both ways
_TYPES: dict[str | None, Any] = {
    **dict.fromkeys(("int", "integer", "long", "short", "byte"), int),
    **dict.fromkeys(("float", "double"), float),
    "boolean": lambda text: {"true": True, "false": False, "1": True, "0": False}[text.lower()],
}


def read_markup(source: Source, format: str) -> Listing:
    """Parse the file, keeping every edge that it lists."""
    if "<!ENTITY" in source.text:
        raise source.error("XML entities are not supported, as they can expand without limit.")
    try:
        graph = {"gml": _gml, "graphml": _xml, "gexf": _xml, "json": _node_link}[format](source)
    except ReadError:
        raise
    except ElementTree.ParseError as error:
        reason = f"the XML is truncated or malformed ({error})."
        raise source.error(reason, error.position[0]) from None
    except _FAULTS as error:
        place = re.search(r"(?:at \(|line )(\d+)", str(error))
        line = min(int(place[1]), source.last_line) if place else None
        hint = " Is the file truncated?" if "EOF" in str(error) else ""
        raise source.error(f"not valid {format.upper()}: {error}.{hint}", line) from None
    links = from_graph(graph)
    links.mutual = None if graph.graph.get("undeclared") else links.mutual
    ids = [str(node).strip() for node in graph]
    links.aliases = [
        [str(own.get(key, name)).strip() for own, name in zip(links.attributes, ids, strict=True)]
        for key in ("label", "name", "Label", "Name")
        if (any if format == "gexf" else all)(key in own for own in links.attributes)
    ]
    # In GraphML and JSON the ids are names, unless a program made them up as n0, n1, ...
    made_up = graph.graph.get("made_up") or all(re.fullmatch(r"n\d+(::n\d+)*", n) for n in ids)
    ids_are_names = format in ("graphml", "json") and not made_up
    links.names = names_or_ids(source, ids if ids_are_names else [*links.aliases, ids][0], ids)
    links.aliases.insert(0, ids)
    return links


def from_graph(graph: nx.Graph) -> Listing:
    """List a networkx graph's edges, and keep its nodes as they are."""
    places = {node: at for at, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    links = Listing(list(graph), [places[e[0]] for e in edges], [places[e[1]] for e in edges])
    links.mutual = [own.get(_MUTUAL, not graph.is_directed()) for _, _, own in edges]
    links.attributes = [dict(own) for _, own in graph.nodes(data=True)]
    for key in dict.fromkeys(key for _, _, own in edges for key in own if key != _MUTUAL):
        cells = (own.get(key) for _, _, own in edges)
        links.values[str(key)] = np.array([c if c is None else str(c).strip() for c in cells], "O")
    return links


def _gml(source: Source) -> nx.Graph:
    def plainly(found: re.Match) -> str:
        """Networkx reads 1e-05 as 1 and a key, and knows Inf and NaN only in capitals."""
        if found[4]:
            return "NAN" if found[4].lower() == "nan" else f"{found[1] or '+'}INF"
        return f"{found[1]}{found[2]}.0{found[3]}" if found[2] else found[0]

    # It also refuses repeated edges unless the file says that it may have them.
    text = GML_START.sub(r"\g<0> multigraph 1 ", _GML_ODDITY.sub(plainly, source.text), count=1)
    return nx.parse_gml(text, label=None)


def _node_link(source: Source) -> nx.Graph:
    data = json.loads(source.text)
    key = next((key for key in ("links", "edges") if isinstance(data, dict) and key in data), None)
    if key is None or not isinstance(data.get("nodes"), list):
        raise source.error(
            'this is JSON, but not node-link JSON, which has the lists "nodes" and "links" or '
            '"edges". Load it yourself, and pass a networkx graph or a DataFrame.'
        )
    graph = nx.node_link_graph(data | {"multigraph": True, key: []}, directed=True, edges=key)
    graph.graph = {"made_up": not any("id" in node for node in data["nodes"])}
    graph.graph["undeclared"] = "directed" not in data
    nodes = list(graph)
    ends = [edge[end] for edge in data[key] for end in ("source", "target")]
    ends = [tuple(end) if isinstance(end, list) else end for end in ends]
    if strangers := [end for end in ends if end not in graph]:
        # D3 may name an edge's ends by their places in the list of nodes.
        by_place = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
        if not by_place or any(type(node) is int for node in nodes):
            raise source.error(f"an edge names {strangers[0]!r}, which is not among the nodes.")
        ends = [nodes[end] for end in ends]
    graph.add_edges_from(zip(ends[::2], ends[1::2], data[key], strict=True))
    return graph


def _xml(source: Source) -> nx.Graph:
    """GraphML and GEXF. networkx drops nested graphs, and refuses much that the standards allow."""
    # The text is decoded already, so the encoding that it declares no longer holds.
    root = ElementTree.fromstring(re.sub(r"<\?xml .*?\?>", "", source.text, count=1))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.find(".//hyperedge") is not None:
        raise source.error("it has hyperedges. Replace each by the edges that it stands for.")
    ids = [node.attrib["id"] for node in root.iter("node")]
    if (count := len(root.findall("graph"))) > 1:
        if len(set(ids)) < len(ids):
            raise source.error(f"it holds {count} graphs of the same nodes. Keep one only.")
        source.note(f"Its {count} graphs were read as one network.")
    graph = nx.MultiDiGraph()
    groups = []
    keys = {kind: dict(_declared(root, kind)) for kind in ("node", "edge")}
    for node in root.iter("node"):
        graph.add_nodes_from([(node.attrib["id"], _attributes(node, keys["node"]))])
        if node.find(".//node") is not None:
            groups.append(node.attrib["id"])
    usual: dict = {"weight": 1} if root.tag == "gexf" else {}  # Gephi leaves out weights of 1
    for part in root.iter("graph"):
        default = part.get("edgedefault", part.get("defaultedgetype"))
        for edge in part.findall("edge") + part.findall(".//edges/edge"):
            kind = edge.get("directed", edge.get("type", default))
            own = {_MUTUAL: kind not in ("true", "1", "directed"), **usual}
            ends = [edge.attrib["source"], edge.attrib["target"]]
            tail, head = sorted(ends) if own[_MUTUAL] else ends
            graph.add_edges_from([(tail, head, own | _attributes(edge, keys["edge"]))])
        if part.get("mode") == "dynamic":
            source.note("It changes over time, and every edge that ever exists was kept.")
    if folders := [group for group in groups if graph.degree[group] == 0]:
        graph.remove_nodes_from(folders)
        source.note(f"Groups that only hold other nodes, and are no agents: {len(folders):,}.")
    return graph


def _declared(root: Element, kind: str) -> Iterator[tuple[str | None, tuple]]:
    """Each attribute's id, with its name, type and default."""
    keys = [key for key in root.iter("key") if key.get("for", "all") in (kind, "all")]
    for key in keys + root.findall(f".//attributes[@class='{kind}']/attribute"):
        name = key.get("attr.name", key.get("title", key.get("id")))
        yield key.get("id"), (name, key.get("attr.type", key.get("type")), key.findtext("default"))


def _attributes(element: Element, keys: dict[str | None, tuple]) -> dict[str, Any]:
    given = {key: default for key, (_, _, default) in keys.items()}
    given |= {data.get("key"): data.text for data in element.findall("data")}
    given |= {a.get("for", a.get("id")): a.get("value") for a in element.findall("attvalues/*")}
    values: dict[str, Any] = {k: v for k, v in element.items() if k in ("label", "weight")}
    if label := element.findtext("data//NodeLabel", "").strip():  # as yEd keeps it
        values["label"] = label
    for key, text in given.items():
        if text and text.strip():
            name, kind, _ = keys.get(key, (key, None, None))
            values[name] = text
            with suppress(ValueError, KeyError):  # what does not fit its type stays text
                values[name] = _TYPES[kind](text.strip())
    return values
