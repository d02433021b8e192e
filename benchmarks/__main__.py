"""Run the benchmarks, and print their tables."""

import argparse
import re
from functools import partial
from pathlib import Path

import pandas as pd

from imitlib._compiling import compile_kernels
from imitlib.study._files import as_markdown, write_atomically

from . import fitting, hubs, influence, noise, planning, quality, scaling, speed, startup

DOCS = Path("docs")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--only", action="append", help="the name of a table; repeatable")
parser.add_argument("--update-docs", action="store_true", help=f"put the results in {DOCS}/")
parser.add_argument("--instances", type=Path, help="the folder of public influence instances")
parser.add_argument("--majority", type=Path, help="a network to solve with majority thresholds")
parser.add_argument("--surveys", "--korea", type=Path, help="the folder of the adoption surveys")
options = parser.parse_args()

folder = DOCS if options.update_docs else Path("results")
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
    "planning": partial(planning.measure, options.surveys),
    "campaigns": partial(planning.campaigns, options.surveys),
    "fitting": partial(fitting.speed, options.surveys),
    "fits": partial(fitting.fits, options.surveys),
    "forecasts": partial(fitting.forecasts, options.surveys, folder / "forecasts.png"),
    "wrong-rules": partial(fitting.wrong_rules, options.surveys),
    "startup": startup.measure,
}
public_data = dict.fromkeys(
    ["planning", "campaigns", "fitting", "fits", "forecasts", "wrong-rules"], options.surveys
)
public_data["influence"] = options.instances
if unknown := set(options.only or ()) - set(parts):
    parser.error(f"There is no table {unknown.pop()}. Choose from {', '.join(parts)}.")


def update_docs(name: str, table: str) -> None:
    """Replace a table on the page that has its marks."""
    for page in DOCS.glob("*.md"):
        if f"<!-- {name} -->" in (text := page.read_text("utf-8")):
            before, _, after = re.split(f"<!-- /?{name} -->\n", text)
            write_atomically(page, f"{before}<!-- {name} -->\n{table}<!-- /{name} -->\n{after}")


compile_kernels()
for name in options.only or parts:
    rows = []
    for row in parts[name]():
        print(" | ".join(row.values()), flush=True)
        rows.append(row)
    if not public_data.get(name, True):
        print(f"The table {name} is not whole without its public data. See --help.")
    elif options.update_docs:
        update_docs(name, as_markdown(pd.DataFrame(rows)))
