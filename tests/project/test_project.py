"""The files that must agree with each other."""

import doctest
import re
import tomllib
from pathlib import Path

import nbformat
import networkx as nx
import numpy as np
import pytest
import yaml
from packaging.requirements import Requirement

import imitlib as im
from imitlib import study
from imitlib.study._findings.summary import PROTOCOL

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
CODE = {
    path.name[:2]: [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    for path in ROOT.glob("notebooks/*.ipynb")
}


def test_the_conda_environment_agrees_with_pyproject():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.removeprefix("python=") == PROJECT["requires-python"].removeprefix(">=")
    wanted = PROJECT["dependencies"] + [
        r for e in ("cluster", "excel", "lab", "test") for r in EXTRAS[e]
    ]
    assert pip["pip"] == ["--constraint requirements.txt", *sorted(wanted), "--editable ."]


def test_every_requirement_is_pinned_within_its_range():
    pins = dict(re.findall(r"(?m)^([\w-]+)==(\S+)", (ROOT / "requirements.txt").read_text()))
    for text in PROJECT["dependencies"] + [item for extra in EXTRAS.values() for item in extra]:
        assert pins[Requirement(text).name] in Requirement(text).specifier


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14", "3.15"])
def test_each_python_has_one_pin_of_a_library_and_numpy_changes_only_where_it_must(python):
    own = {"python_version": python, "python_full_version": f"{python}.0"}
    every = map(Requirement, (ROOT / "requirements.txt").read_text().splitlines())
    pins = [pin for pin in every if not pin.marker or pin.marker.evaluate(own)]
    assert len(pins) == len(by_name := {pin.name: pin.specifier for pin in pins})
    record = study.read_results(ROOT / "data/size.csv")[1]
    for name in ("numpy", "scipy"):
        assert (record["versions"][name] in by_name[name]) == (python != "3.15")


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == im.__version__


@pytest.mark.parametrize("name", PROTOCOL)
def test_committed_results_follow_the_protocol(name):
    _, record = study.read_results(ROOT / f"data/{name}.csv")
    design, parameters = PROTOCOL[name], record["parameters"]
    assert (record["quick"], parameters["grid"], parameters["games"]) == (
        False,
        design.grid,
        design.games,
    )
    assert tuple(parameters["methods"]) == design.methods


def test_every_figure_is_drawn_by_a_notebook():
    code = "".join(source for sources in CODE.values() for source in sources)
    names = {path.stem.removeprefix("karate_") for path in ROOT.glob("figures/*")}
    names.add("history")  # notebook 09 draws it only for times of adoption, which its example lacks
    assert names == set(re.findall(r'save_(?:figure|animation)\(\s*"(\w+)"', code))


def test_notebooks_stay_short_and_seldom_compute_their_prose():
    code = {number: "\n".join(sources) for number, sources in CODE.items()}
    assert len(code.pop("09").splitlines()) < 280
    assert max(len(source.splitlines()) for source in code.values()) < 280
    assert "".join(code.values()).count("study.say") <= 12


def test_every_figure_has_a_caption():
    pictures = {path.stem for kind in ("png", "gif") for path in ROOT.glob(f"figures/*.{kind}")}
    assert pictures == {path.stem for path in ROOT.glob("figures/*.txt")}


def test_the_readme_shows_the_committed_table():
    assert (ROOT / "data/summary.md").read_text("utf-8") in (ROOT / "README.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    examples = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed == 0
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.filterwarnings("ignore::imitlib.ReadWarning")
def test_the_examples_of_formats_are_the_same_network(tmp_path):
    text = (ROOT / "docs/formats.md").read_text("utf-8")
    *networks, agents = re.findall(r"(?s)```(?:text|xml|json)\n(.*?)```", text)[:-1]
    (tmp_path / "agents").write_text(agents)
    assert len(networks) == 3
    for example in networks:
        (tmp_path / "network").write_text(example)
        assert nx.is_isomorphic(im.read_network(tmp_path / "network"), nx.path_graph(3))
    (tmp_path / "network").write_text(networks[0])
    assert "".join(im.read_game(tmp_path / "network", tmp_path / "agents").strategies) == "AAB"


def test_the_example_is_what_its_description_says():
    game = im.read_game(
        study.INPUTS / "karate_network.csv", study.INPUTS / "karate_agents_synthetic_payoffs.csv"
    )
    club, order = nx.karate_club_graph(), np.array(game.agents) - 1
    assert (game.adjacency != nx.to_scipy_sparse_array(club, order.tolist(), weight=None)).nnz == 0
    assert game.on_a.tolist() == [club.nodes[member]["club"] == "Mr. Hi" for member in order]
    payoffs = np.eye(2) + 0.5 * np.random.default_rng(0).random((34, 2, 2))
    assert game.payoffs == pytest.approx(payoffs.round(2)[order])


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_are_committed_with_clean_outputs(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    folded = {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}
    tagged = [cell.metadata for cell in cells if cell.metadata not in ({}, folded)]
    assert tagged == [{"tags": ["parameters"]}]
    assert any(cell.outputs for cell in cells)
    assert not re.search(
        r'"stderr"|site-packages|"papermill"|/tmp/|/home/', path.read_text("utf-8")
    )
