"""What a notebook shows: numbered figures, lettered panels and source code."""

import matplotlib.pyplot as plt
import pytest

from imitlib import study
from imitlib.study._running import notebook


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


def test_source_is_shown_as_python(said):
    study.source(titles)
    assert said[0].startswith("```python\ndef titles(figure):\n") and said[0].endswith("]\n```")
