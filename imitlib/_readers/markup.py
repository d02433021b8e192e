"""GML, GraphML and GEXF, through networkx."""

import io
import re
from xml.etree.ElementTree import ParseError

import networkx as nx

from .links import Links, names_or_ids
from .text import Source

_GML_START = re.compile(r"(?m)^[^\"#\n]*?\bgraph\s*\[")


def read_markup(source: Source, format: str) -> Links:
    """Parse the file, keeping every edge that it lists."""
    if "<!ENTITY" in source.text:
        raise source.error("XML entities are not supported, as they can expand without limit.")
    try:
        graph = {"gml": _gml, "graphml": _graphml, "gexf": _gexf}[format](source.text)
    except ParseError as error:
        raise source.error(
            f"the XML is truncated or malformed ({error}).", error.position[0]
        ) from None
    except (
        nx.NetworkXError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
    ) as error:
        place = re.search(r"at \((\d+), \d+\)", str(error))
        line = min(int(place[1]), source.last_line) if place else None
        hint = " Is the file truncated?" if "EOF" in str(error) else ""
        raise source.error(f"not valid {format.upper()}: {error}.{hint}", line) from None
    places = {node: at for at, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    defaults = graph.graph.get("node_default", {})
    attributes = [defaults | own for _, own in graph.nodes(data=True)]
    ids = [str(node).strip() for node in graph]
    aliases = [
        [str(own[key]).strip() for own in attributes]
        for key in ("label", "name", "Label", "Name")
        if all(key in own for own in attributes)
    ]
    # GraphML's ids are names, unless a program made them up as n0, n1, ...
    ids_are_names = format == "graphml" and not all(re.fullmatch(r"n\d+", name) for name in ids)
    return Links(
        names_or_ids(source, ids if ids_are_names or not aliases else aliases[0], ids),
        [places[tail] for tail, _, _ in edges],
        [places[head] for _, head, _ in edges],
        arcs=len(edges) * graph.is_directed(),
        weighted=any("weight" in own or "value" in own for _, _, own in edges),
        attributes=attributes,
        aliases=[ids, *aliases],
    )


def is_gml(text: str) -> bool:
    """Whether a graph opens near the top."""
    return _GML_START.search(text[:5000]) is not None


def _gml(text: str) -> nx.Graph:
    # networkx refuses repeated edges unless the file says that it may have them.
    return nx.parse_gml(_GML_START.sub(r"\g<0> multigraph 1 ", text, count=1), label=None)


def _graphml(text: str) -> nx.Graph:
    return nx.parse_graphml(_without_declaration(text), force_multigraph=True)


def _gexf(text: str) -> nx.Graph:
    # Programs spell the namespace in several ways. Nodes and edges are the same in all versions.
    namespace = 'xmlns="http://www.gexf.net/1.2draft"'
    text = re.sub(r'xmlns="[^"]*gexf\.net[^"]*"', namespace, _without_declaration(text), count=1)
    return nx.read_gexf(io.StringIO(text))


def _without_declaration(text: str) -> str:
    """The text is decoded already, so the encoding that it declares no longer holds."""
    return re.sub(r"<\?xml .*?\?>", "", text, count=1)
