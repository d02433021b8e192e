"""How Sphinx turns the README, the notebooks as committed and these pages into a book."""

import shutil
from pathlib import Path
from typing import Any

from imitlib import __version__

project, release, author = "imitlib", __version__, "The imitlib developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "data/README.md", "docs/*.md", "docs/*.rst", "notebooks/*.ipynb"]

html_theme, html_title, html_show_copyright = "furo", "imitlib", False
html_css_files, html_static_path = ["book.css"], ["book.css"]
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
napoleon_use_ivar = True

CONTENTS = """
```{toctree}
:hidden:
:glob:
:caption: The study

notebooks/*
```

```{toctree}
:hidden:
:caption: The manual

docs/running
docs/library
docs/formats
docs/model
docs/worst-case
docs/optimality
docs/algorithms
docs/performance
docs/extending
data/README
docs/reference
```
"""


def add_contents(app: Any, page: str, source: list[str]) -> None:
    """The README is the first page, and stays plain Markdown in the repository."""
    if page == root_doc:
        source[0] += CONTENTS


def fold_long_parameters(app: Any, page: str, source: list[str]) -> None:
    """Let the page for a user's own network open with its answer."""
    if page.endswith("your_network"):
        source[0] = source[0].replace('"parameters"', '"parameters", "hide-input"', 1)


def add_index(app: Any, error: Exception | None) -> None:
    """Browsers and servers look for index.html."""
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    """Register the steps above."""
    app.connect("source-read", add_contents)
    app.connect("source-read", fold_long_parameters)
    app.connect("build-finished", add_index)
