"""What a notebook shows: numbered figures, lettered panels and source code."""

from types import SimpleNamespace

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from imitlib import study
from imitlib.study import _notebook as notebook


@pytest.fixture
def said(monkeypatch):
    sentences = []
    monkeypatch.setattr(notebook, "say", sentences.append)
    with plt.rc_context():
        yield sentences
    plt.close("all")


def titles(figure):
    return [ax.get_title("left") + ax.get_title() for ax in figure.axes]


@pytest.mark.parametrize(
    ("chapter", "labels"), [(0, ["Figure 0.1", "Figure 0.2", "Figure 0.1"]), (None, ["Figure"] * 3)]
)
def test_a_figure_keeps_its_number_when_it_is_drawn_again(chapter, labels, said, tmp_path):
    run = study.Notebook(out=tmp_path, chapter=chapter)
    for name in ("first", "second", "first"):
        figure, ax = plt.subplots(figsize=(1, 1))
        ax.plot([0, 1])
        run.save_figure(name, figure, "A line.")
        assert titles(figure) == [""]
    assert said == [f"> **{label}.** A line." for label in labels]


def test_only_panels_are_lettered_and_only_once(said, tmp_path):
    figure, (first, second, _empty) = plt.subplots(1, 3, figsize=(6, 2), layout="constrained")
    figure.colorbar(first.imshow([[0, 1]]))
    first.set_title("Costs")
    second.plot([0, 1])
    second.twinx().plot([1, 0])
    second.inset_axes((0, 0, 0.3, 0.3)).plot([0, 1])
    study.Notebook(out=tmp_path).save_figure("panels", figure)
    assert titles(figure) == ["Costs", "", "", "", ""]
    for _ in range(2):
        study.Notebook(out=tmp_path, chapter=3).save_figure("panels", figure)
        assert titles(figure) == ["(a) Costs", "(b) ", "", "", ""]


@pytest.mark.parametrize(
    "cell",
    [
        'out: str = ""\nquick=False',
        "out: str | None = None\nquick = False  # games = 3",
        'out, quick = "a=b", False',
        '%matplotlib inline\nout: str = ""\nquick = False',
    ],
)
def test_parameters_are_found_however_they_are_written(cell):
    assert notebook.parameters_of(cell) == {"out", "quick"}


def test_source_is_shown_as_python(said):
    study.source(titles)
    assert said[0].startswith("```python\ndef titles(figure):\n") and said[0].endswith("]\n```")


@pytest.mark.parametrize(
    ("cell", "arguments", "changed"),
    [
        ({"degree": 4.0, "sizes": range(10, 101, 10), "jobs": 3, "mine": 1}, {"jobs": 3}, None),
        ({"sizes": "10,20", "degree": 4}, {}, "`sizes`"),
        ({"degree": pd.DataFrame([[4, 4]])}, {"seed": 1}, "`degree`, `seed`"),
        ({}, {"quick": True}, "`quick`"),
    ],
)
def test_a_run_with_other_parameters_says_so_once(
    cell, arguments, changed, said, tmp_path, monkeypatch
):
    monkeypatch.setattr(notebook, "get_ipython", lambda: SimpleNamespace(user_ns=cell))
    study.Notebook(out=tmp_path, chapter=3, **arguments)
    assert len(said) == bool(changed)
    assert all(f"describes the default run.** This run changes {changed}, so" in s for s in said)


@pytest.mark.filterwarnings("error")
def test_resuming_a_notebook_does_not_warn_of_its_functions(tmp_path):
    with plt.rc_context():
        run = study.Notebook(out=tmp_path, jobs=1, resume=True)
        assert len(run.sweep(None, lambda game, seed: [{"x": 1}], {}, 2)) == 2
