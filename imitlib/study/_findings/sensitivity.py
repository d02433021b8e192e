"""The summary table again, under other readings of what the paper leaves open."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..._checks import choice
from ...paper import RULES
from .._notebook import Notebook
from .._sweeps.experiments import Costs
from .summary import PROTOCOL, TABLE_STUDIES, summary_table

# What changes in the games, and which formula prices a step.
READINGS: dict[str, tuple[dict[str, Any], str]] = {
    "our protocol": ({}, "corrected"),
    "degree 10": ({"degree": 10}, "corrected"),
    "split networks kept": ({"components": "all"}, "corrected"),
    "largest component": ({"components": "largest"}, "corrected"),
    "25% start on A": ({"share_on_a": 0.25}, "corrected"),
    "75% start on A": ({"share_on_a": 0.75}, "corrected"),
    "only the start redrawn": ({"starts": 500}, "corrected"),
    "formula with max": ({}, "max"),
    "formula as printed": ({}, "printed"),
}


def sensitivity(run: Notebook, games: int, studies: Sequence[str] = TABLE_STUDIES) -> pd.DataFrame:
    """Rerun the table's studies with the paper's rules, changing one thing at a time.

    Parameters
    ----------
    run : Notebook
    games : int
        At each point.
    studies : list of str

    Returns
    -------
    pandas.DataFrame
        As from `summary_table`, with the column reading in front.
    """
    tables = {}
    designs = {name: PROTOCOL[choice("Each study", name, TABLE_STUDIES)] for name in studies}
    for reading, (changes, formula) in READINGS.items():
        results = {
            name: run.sweep(None, Costs(RULES, formula), design.grid | changes, games)
            for name, design in designs.items()
            if design.varies not in changes
        }
        tables[reading] = summary_table(results)
    return pd.concat(tables, names=["reading"]).reset_index("reading").reset_index(drop=True)
