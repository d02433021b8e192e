"""Tell what kind of file this is, and name the kinds that we do not read."""

import re
from pathlib import Path

from .source import Source

FORMATS = ("edges", "matrix", "adjlist", "mtx", "gml", "graphml", "gexf", "pajek", "json")
GML_START = re.compile(r"(?m)^[^\"#\n]*?\bgraph\s*\[")

_REMARKS = r"\A(?:\s*+(?://.*|#.*|/\*(?s:.*?)\*/))*+\s*"
# Each by its usual suffixes, and by how it starts.
_NOT_READ = {
    "UCINET's DL": ("dl", r"(?i)\A\s*dl\b[\s,]*(n[rcm]?\s*[= ]\s*\d|format|labels|data:)"),
    "GDF": ("gdf", r"(?i)\A\s*(node|edge)def>"),
    "Graphviz's DOT": ("dot gv", rf'(?i){_REMARKS}(strict\s+)?(di)?graph\b\s*("[^"]*"|\w*)\s*\{{'),
    "LGL": ("lgl", r"\A# \S+\n(\S+( [-\d.e]+)?\n)+# \S+\n(\S+\n|[^\d\s]\S* [-\d.e]+\n|# \S+\n)"),
    "Cytoscape's SIF": ("sif", None),
    "NetDraw's VNA": ("vna", r"(?im)^\*(node|tie) (data|properties)"),
    "Tulip's TLP": ("tlp", r"\A\s*\(tlp\b"),
    "DIMACS": ("dimacs clq col", r"(?m)\A(c\b.*\n|\n)*+p (edge|col|sp|max|min|tw) \d+ \d+"),
    "LEDA": ("gw lgr", r"(?m)^LEDA\.GRAPH"),
    "Network Workbench's NWB": ("nwb", r"(?im)^\*(Nodes|(Un)?directedEdges)\b"),
    "TGF": ("tgf", None),
    "METIS": ("metis", None),
    "graph6 or sparse6": ("g6 s6", r"\A>>(graph|sparse)6<<"),
    "Mermaid": ("mmd", r"\A\s*(graph|flowchart) (TD|TB|LR|RL|BT)\s"),
    "rich text": ("rtf", r"\A\{\\rtf"),
}


def guess_format(source: Source, by_name: bool = True) -> str | None:
    """Go by the content, then by the name. None stands for an edge list or a matrix."""
    top = source.text[:5000]
    suffix = Path(source.name.lower().removesuffix(".gz")).suffix[1:] if by_name else ""
    if re.match(r"\s*%+MatrixMarket", top, re.IGNORECASE):
        return "mtx"
    if re.search(r"^\s*\*vertices\b", top, re.IGNORECASE | re.MULTILINE):
        return "pajek"
    if re.match(r"\s*<(\?xml|!--|!DOCTYPE|graph|gexf)", top):
        if root := re.search(r"<(?:\w+:)?(graphml|gexf)\b", top):
            return root[1]
        raise source.error("this is XML, but not GraphML or GEXF. Export it as one of those.", 1)
    if re.match(r'\s*(\{\s*"|\[\s*[\[{])', top):
        return "json"
    for name, (suffixes, start) in _NOT_READ.items():
        if suffix in suffixes.split() or (start and re.search(start, top)):
            raise source.error(
                f"this seems to be {name}, a format that imitlib does not read. Export it as "
                "GraphML from the program that wrote it, or pass a networkx graph in its place."
            )
    if GML_START.search(top):
        return "gml"
    return suffix if suffix in ("mtx", "gml", "graphml", "gexf", "adjlist") else None
