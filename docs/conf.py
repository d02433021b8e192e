"""How Sphinx turns the README, the notebooks as committed and these pages into a book."""

import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes

from imitlib import __version__

project = "imitlib"
release = __version__
author = "The imitlib developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "data/README.md", "docs/*.md", "docs/*.rst", "notebooks/*.ipynb"]

html_theme = "furo"
html_title = "imitlib"
html_show_copyright = False
html_css_files = ["book.css"]
html_static_path = ["book.css"]
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
autodoc_typehints = "none"
# Napoleon's own style for attributes garbles a line that names two of them.
napoleon_custom_sections = [("Attributes", "params_style")]
rst_epilog = ".. |colon| unicode:: U+003A\n   :ltrim:"

FIRST_PAGES = [
    "running",
    "your-network",
    "library",
    "formats",
    "recipes",
    "model",
    "links-and-prices",
    "noise",
    "fitting",
]
INNER_PAGES = ["worst-case", "optimality", "algorithms", "performance", "extending"]
ALL_PAGES = {
    path.stem for path in Path(__file__).parent.iterdir() if path.suffix in (".md", ".rst")
}
# A new page joins the manual without being listed here.
USER_PAGES = FIRST_PAGES + sorted(ALL_PAGES - {*FIRST_PAGES, *INNER_PAGES})
PARTS = {
    "The paper's study": ["notebooks/0[0-8]*"],
    "Beyond the paper": ["notebooks/09*", "notebooks/[1-9]*"],
    "The manual": [*(f"docs/{page}" for page in USER_PAGES), "data/README"],
    "Proofs and kernels": [f"docs/{page}" for page in INNER_PAGES],
}
LONGEST_UNWRAPPED = 24  # characters in a table's cell


def add_contents(app: Any, page: str, source: list[str]) -> None:
    """The README is the first page, and stays plain Markdown in the repository."""
    if page == root_doc:
        for caption, pages in PARTS.items():
            options = [":hidden:", ":glob:", f":caption: {caption}"]
            source[0] += "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def number_notebook(app: Any, page: str, source: list[str]) -> None:
    """Begin a notebook's title with the number that its file and its figures have."""
    if numbered := re.match(r"notebooks/(\d+)", page):
        source[0] = source[0].replace('"# ', f'"# {int(numbered[1])}. ', 1)


def fold_long_parameters(app: Any, page: str, source: list[str]) -> None:
    """Let the page for a user's own network open with its answer."""
    if page.endswith("your_network"):
        source[0] = source[0].replace('"parameters"', '"parameters", "hide-input"', 1)


def mark_tables_of_numbers(app: Any, page: nodes.document) -> None:
    """Keep short cells on one line. Tables of sentences wrap as usual."""
    for table in page.findall(nodes.table):
        cells = [cell for body in table.findall(nodes.tbody) for cell in body.findall(nodes.entry)]
        if all(len(cell.astext()) <= LONGEST_UNWRAPPED for cell in cells):
            table["classes"].append("numbers")


def skip_bare_fields(app: Any, kind: str, name: str, member: Any, *_: Any) -> bool | None:
    """A named tuple's signature lists its fields, and Python's own words on them add nothing."""
    return str(member.__doc__).startswith("Alias for field number") or None


def keep_colons(app: Any, kind: str, name: str, member: Any, options: Any, lines: list) -> None:
    """Napoleon takes the words before a colon in a property's first line for its type."""
    if kind in ("property", "attribute") and lines:
        lines[0] = lines[0].replace(": ", " |colon| ")


def add_index(app: Any, error: Exception | None) -> None:
    """Browsers and servers look for index.html."""
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    """Register the steps above."""
    app.connect("source-read", add_contents)
    app.connect("source-read", number_notebook)
    app.connect("source-read", fold_long_parameters)
    app.connect("doctree-read", mark_tables_of_numbers)
    app.connect("autodoc-skip-member", skip_bare_fields)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)
    app.connect("build-finished", add_index)
