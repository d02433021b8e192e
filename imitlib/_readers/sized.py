"""Edge lists that say how large they are: SNAP, KONECT, and those with a line of sizes on top."""

import re

import numpy as np
import pandas as pd

from .links import Listing
from .source import Source
from .table import Table, as_number, is_number

_KONECT = re.compile(r"\s*%\s*(sym|asym|bip)\s+(\w+).*(?:\n%\s*(\d+)[ \t]+(\d+)[ \t]+(\d+))?")


def without_size_line(source: Source, table: Table) -> tuple[Table, int | None]:
    """Take off a first line that can only be `n n edges`, and return its n."""
    first = table.row(0)
    edges = len(table) - 1
    if not (edges and len(first.cells) in (2, 3) and all(map(str.isdecimal, first.cells))):
        return table, None
    n, *again, count = map(int, first.cells)
    if edges in (count, 2 * count) and again in ([], [n]):
        ids = table[1:].distinct(0, 1)
        if len(ids) == n or (len(ids) < n and count == edges):
            if again and (table.sizes[1:] == 2).all():
                source.note(f"Line {first.line} was read as the numbers of agents and edges.")
                return table[1:], n if all(c.isdecimal() and int(c) <= n for c in ids) else None
            advice = f"If it gives the numbers of agents and edges, pass skip_lines={first.line}."
            source.doubt(f"Line {first.line} was read as an edge. {advice}")
    return table, None


def as_declared(source: Source, links: Listing, body: Table, size: int | None) -> Listing:
    """Check links against what the file says of itself, and add the agents that it only counts."""
    top = source.text[:2000]
    konect = _KONECT.match(top)
    snap = re.search(r"(?m)^#.*Nodes: (\d+) Edges: (\d+)", top)
    if konect or re.match(r"#+ *Undirected graph", top):
        links.mutual = not konect or konect[1] != "asym"
    promised = int(snap[2] if snap else konect[3] or 0 if konect else 0)
    if promised > len(body):
        shortfall = f"a comment promises {promised:,} edges, but there are {len(body):,}."
        if body.lines[-1] == source.unfinished_line:
            raise source.error(f"{shortfall} The file is truncated.", int(body.lines[-1]))
        source.doubt(f"It may be truncated: {shortfall}")
    if snap and (counted := int(snap[1])) > len(links.names):
        source.note(f"A comment counts {counted:,} agents, but edges name {len(links.names):,}.")
    is_bipartite = konect and konect[1] == "bip"
    if not (konect or size) or not all(isinstance(name, int) for name in links.names):
        if is_bipartite:
            raise source.error("this KONECT network is bipartite, but its ids are no numbers.", 1)
        return links

    ids = np.array(links.names)
    ends = ids[np.column_stack([links.tails, links.heads])]
    size = size or int((konect and konect[4]) or 0)
    if konect and is_bipartite:
        left = max(size, int(ends[:, 0].max()))
        ends[:, 1] += left + 1 - min(ends[:, 1].min(), 1)
        size = size and left + int(konect[5] or 0)
        source.note(f"It is bipartite, so the second side's numbers were raised by {left:,}.")
    source.check_size(size, 1)
    codes, names = pd.factorize(np.append(ends, np.arange(size) + min(int(ids.min()), 1)))
    links.names = names.tolist()
    links.ids = list(map(str, links.names))
    links.has_row = None
    links.tails, links.heads = codes[: ends.size].reshape(-1, 2).T
    if konect and konect[2] == "dynamic":
        _apply_removals(source, links, body, directed=konect[1] != "sym")
    return links


def _apply_removals(source: Source, links: Listing, body: Table, directed: bool) -> None:
    """The third column adds an edge with 1 and removes it with -1. The fourth is the time."""
    values = np.array([as_number(text) if is_number(text) else 0.0 for text in body.texts])
    pairs = np.column_stack([links.tails, links.heads])
    events = pd.DataFrame(pairs if directed else np.sort(pairs, axis=1))
    events = events.assign(sign=values[body.column(2)], time=values[body.column(3)])
    last = events.sort_values("time", kind="stable").drop_duplicates([0, 1], keep="last")
    kept = last[last["sign"] >= 0]
    links.tails = kept[0].to_numpy()
    links.heads = kept[1].to_numpy()
    links.values = {}
    source.note(f"It is dynamic, and was read as it ends. Edges removed: {sum(last.sign < 0):,}.")
