"""Run the benchmarks, and print their tables."""

import argparse
import re
from functools import partial
from pathlib import Path

import pandas as pd

from imitlib._compiling import compile_kernels
from imitlib.study._files import as_markdown, write_atomically

from . import hubs, influence, noise, planning, quality, scaling, speed, startup

PAGE = Path("docs/performance.md")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "--only",
    choices=[
        "speed",
        "scaling",
        "quality",
        "hubs",
        "growth",
        "proofs",
        "influence",
        "noise",
        "planning",
        "startup",
    ],
    action="append",
)
parser.add_argument("--update-docs", action="store_true", help=f"put the results in {PAGE}")
parser.add_argument("--instances", type=Path, help="the folder of public influence instances")
parser.add_argument("--majority", type=Path, help="a network to solve with majority thresholds")
parser.add_argument("--korea", type=Path, help="the folder of the Korean survey's two tables")
options = parser.parse_args()

folder = PAGE.parent if options.update_docs else Path("results")
folder.mkdir(exist_ok=True)
parts = {
    "speed": speed.measure,
    "scaling": partial(scaling.measure, folder / "scaling.png"),
    "quality": quality.measure,
    "hubs": hubs.measure,
    "growth": hubs.growth,
    "proofs": quality.proofs,
    "influence": partial(influence.measure, options.instances, options.majority),
    "noise": noise.measure,
    "planning": partial(planning.measure, options.korea),
    "startup": startup.measure,
}
compile_kernels()
for name in options.only or parts:
    rows = []
    for row in parts[name]():
        print(" | ".join(row.values()), flush=True)
        rows.append(row)
    # Without its public data, most of a table would be lost.
    has_data = {"influence": options.instances, "planning": options.korea}.get(name, True)
    if options.update_docs and has_data:
        before, _, after = re.split(f"<!-- /?{name} -->\n", PAGE.read_text("utf-8"))
        table = as_markdown(pd.DataFrame(rows))
        write_atomically(PAGE, f"{before}<!-- {name} -->\n{table}<!-- /{name} -->\n{after}")
