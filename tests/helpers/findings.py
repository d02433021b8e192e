"""Hold the text of a notebook or a page to the committed data.

A test builds a sentence from a table, and asks whether the text has it:

    costs = data("size").groupby("method")["incentive"].mean()
    assert_says("03", f"IPRO pays {costs['ipro']:.3f} for each agent")

So it fails if either the sentence or the data change. Run this file to rewrite
notebooks/defaults.json, after a notebook's parameters have changed.
"""

import difflib
import json
import re
from pathlib import Path

import nbformat

from imitlib import study

ROOT = Path(__file__).parents[2]
DEFAULTS = ROOT / "notebooks" / "defaults.json"
CHANGE_NO_RESULT = ("out", "jobs", "scheduler", "resume")


def data(name):
    """The committed table data/NAME.csv."""
    return study.read_results(ROOT / "data" / f"{name}.csv")[0]


def cells(number):
    """The cells of the notebook with a number such as "03"."""
    (path,) = ROOT.glob(f"notebooks/{number}_*.ipynb")
    return nbformat.read(path, 4).cells


def assert_says(where, *sentences):
    """Check the Markdown of a notebook, such as "03", or a page, such as "README.md".

    A sentence may be a part of one. Line breaks, bold type and the targets of links are ignored.
    """
    __tracebackhide__ = True
    if where.isdigit():
        text = " ".join(cell.source for cell in cells(where) if cell.cell_type == "markdown")
    else:
        text = (ROOT / where).read_text("utf-8")
    text = _plain(text)
    for sentence in map(_plain, sentences):
        # "6 times" must not be found in "16 times" or "1.6 times", nor "by 2" in "by 2.5".
        if not re.search(rf"(?<!\w)(?<!\d[.,]){re.escape(sentence)}(?!\w|[.,]\d)", text):
            nearest = difflib.get_close_matches(sentence, re.split(r"(?<=[.?]) ", text), 1, 0)
            raise AssertionError(f"{where} does not say: {sentence}\nThe nearest is: {nearest[0]}")


def _plain(text):
    without_links = re.sub(r"\[([^][]+)\]\([^)]+\)", r"\1", text)
    return " ".join(without_links.replace("**", "").split())


def default_parameters():
    """Each notebook's parameters that can change a result, by its chapter."""
    chapters = {}
    for path in sorted(ROOT.glob("notebooks/[0-9]*.ipynb")):
        number = path.name[:2]
        if number == "09":  # its text holds for any parameters
            continue
        (cell,) = (c for c in cells(number) if "parameters" in c.metadata.get("tags", ()))
        values = {}
        exec(cell.source, {}, values)
        chapters[int(number)] = {k: v for k, v in values.items() if k not in CHANGE_NO_RESULT}
    return chapters


def defaults_as_text():
    """As JSON, with one parameter to a line."""
    chapters = []
    for chapter, values in default_parameters().items():
        lines = ",\n".join(f'    "{name}": {json.dumps(value)}' for name, value in values.items())
        chapters.append(f'  "{chapter}": {{\n{lines}\n  }}')
    return "{\n" + ",\n".join(chapters) + "\n}\n"


if __name__ == "__main__":
    DEFAULTS.write_text(defaults_as_text(), "utf-8")
