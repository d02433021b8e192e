"""Ways to branch. A split is a row: the plans on one side meet it, and those on the other do not.

Barring one agent does little, as its neighbour takes over. So most splits cut a tight row in two,
where the solution meets it partly in one region of the network and partly in another.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..graph import Graph
from .entries import ENTRY, shares_meeting
from .rows import SURE

ROWS_SPLIT = 5
# A row is less tempting by this factor for each chosen one that has its main agent.
REPETITION = 0.6
# How much of the solution should meet the part that is split off.
NEAR_SHARE = 0.45


def propose_splits(
    graph: Graph, entries: np.ndarray, rows: np.ndarray, grants: np.ndarray
) -> list[np.ndarray]:
    """Rows that the grants meet in part. Some grant must be unsure."""
    unsure = grants[grants["share"] <= SURE]
    agent, level, _ = unsure[np.argmax(_at_stake(unsure["share"], unsure["level"]))].item()
    splits = [np.array([(0, agent, level)], ENTRY)]

    shares = shares_meeting(entries, grants)
    stakes = np.bincount(entries["row"], _at_stake(shares, entries["level"]), len(rows))
    payees = np.bincount(entries["row"], shares > 1 - SURE, len(rows))
    stakes = stakes * ((rows["need"] == 1) & (rows["slack"] < 1 - SURE) & (payees > 1))
    links = graph.neighbours.matrix()
    while len(splits) <= ROWS_SPLIT and stakes.max(initial=0) > 0:
        row = np.argmax(stakes)
        own = entries["row"] == row
        main = entries["agent"][own][np.argmax(shares[own] * entries["level"][own])]
        splits.append(_part_near(main, links, entries[own], shares[own]))
        stakes[entries["row"][entries["agent"] == main]] *= REPETITION
        stakes[row] = 0.0
    return splits


def _at_stake(shares: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return shares * (1 - shares) * levels


def _part_near(
    main: int, links: sparse.csr_array, row: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """The payees around one of them, and the entries that are nearest to those."""
    payees = np.flatnonzero(shares > 1 - SURE)
    hops = dijkstra(links, indices=row["agent"][payees], unweighted=True)[:, row["agent"]]
    order = np.argsort(hops[np.argmax(row["agent"][payees] == main), payees], kind="stable")
    count = 1 + np.argmin(abs(shares[payees[order]].cumsum()[:-1] - NEAR_SHARE))
    part = row[hops[order[:count]].min(axis=0) <= hops[order[count:]].min(axis=0)]
    part["row"] = 0
    return part
