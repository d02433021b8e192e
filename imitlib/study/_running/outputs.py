"""Which notebook writes which file, so that a copy of a notebook cannot overwrite its results."""

import json
from collections.abc import Collection
from pathlib import Path

from ..._checks import some

LISTING = Path("notebooks", "outputs.json")

Outputs = dict[str, list[str]]  # the files under the results' folder, by notebook


def earlier_outputs(out: Path, notebooks: Collection[str]) -> Outputs:
    """What earlier runs of these notebooks have written to a folder."""
    try:
        outputs = json.loads((out / LISTING).read_text("utf-8"))
    except FileNotFoundError:
        return {}
    except ValueError as error:
        raise ValueError(f"{out / LISTING} is damaged: {error}. It is safe to delete.") from None
    return {name: files for name, files in outputs.items() if name in notebooks}


def claim(outputs: Outputs, notebook: str, files: list[str]) -> None:
    """Enter a notebook's files, unless another notebook writes one of them too."""
    for other, theirs in outputs.items():
        if shared := sorted(set(files) & set(theirs)):
            first, second = sorted([notebook, other])
            raise ValueError(
                f"{first} and {second} both write {some(shared, 12)}. In one of them, change the "
                "names given to run.sweep, run.save_table, run.save_figure and the like, and run "
                "that one again. Earlier results are unchanged."
            )
    outputs[notebook] = files


def as_listing(outputs: Outputs) -> str:
    """The text of the listing, in an order that does not depend on which notebook ended first."""
    return json.dumps(outputs, indent=2, sort_keys=True) + "\n"
