"""What a drawing shows of the links, and that every processor draws it alike."""

import os
import subprocess
import sys

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from matplotlib.quiver import Quiver
from scipy.spatial.distance import pdist

import imitlib as im
from imitlib import plots
from imitlib.plots._network import _kamada_kawai

PLACES = [(0, 0), (2, 0), (2, 2)]
NAMED = [(0, 1, 1), (1, 0, 4), (2, 1, 2)]


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def trio(kind=nx.DiGraph, **options):
    network = kind()
    network.add_weighted_edges_from(NAMED)
    return im.Game(network, np.eye(2), "AAB", PLACES, directed=network.is_directed(), **options)


def arrows(ax):
    """Each arrow's place, and its angle in degrees."""
    quivers = [drawn for drawn in ax.collections if isinstance(drawn, Quiver)]
    return [arrow for own in quivers for arrow in zip(own.X, own.Y, own.angles, strict=True)]


def widths(ax):
    lines = ax.collections[0]
    ends = [tuple(segment.flat) for segment in lines.get_segments()]
    return dict(zip(ends, np.broadcast_to(lines.get_linewidths(), len(ends)), strict=True))


def test_a_plain_game_has_one_thin_line_for_each_link(ax):
    plots.draw_game(trio(nx.Graph), ax=ax)
    assert widths(ax) == {(0, 0, 2, 0): 0.6, (2, 0, 2, 2): 0.6} and not arrows(ax)


def test_only_a_one_way_link_has_an_arrow_and_it_points_at_the_agent_named(ax):
    plots.draw_game(trio(), ax=ax)
    assert arrows(ax) == [pytest.approx((2, 0.8, -90))]


def test_widths_follow_the_weights_and_each_agent_draws_its_half_of_a_mutual_link(ax):
    drawn = widths(plots.draw_game(trio(weight=True), ax=ax))
    assert sorted(drawn, key=drawn.get) == [(0, 0, 1, 0), (2, 2, 2, 0), (2, 0, 1, 0)]


def test_an_animation_shows_arrows_and_widths(ax, tmp_path):
    film = plots.animate_plan(im.targeted_rewards(trio(weight=True)), ax)
    film.save(tmp_path / "film.gif", "pillow")
    assert len(arrows(ax)) == 1 and len(set(widths(ax).values())) == 3


@pytest.mark.parametrize("links", [[], [(0, 1)], [(0, 1), (2, 1), (3, 4)]])
def test_agents_of_separate_components_are_drawn_apart(ax, links):
    network = nx.empty_graph(5, nx.DiGraph)
    network.add_edges_from(links)
    plots.draw_game(im.Game(network, np.eye(2), "AAAAA", directed=True), ax=ax)
    places = ax.collections[-1].get_offsets()
    assert np.linalg.norm(places[:, None] - places, axis=2)[np.triu_indices(5, 1)].min() > 0.3


def test_the_layout_is_that_of_kamada_and_kawai_with_overlapping_agents_moved_apart(ax):
    club = nx.karate_club_graph()
    plots.draw_game(im.Game(club, np.eye(2), "A" * 34), ax=ax)
    theirs = np.array(list(nx.kamada_kawai_layout(club, weight=None).values()))
    assert np.abs(_kamada_kawai(nx.floyd_warshall_numpy(club, weight=None)) - theirs).max() < 0.01
    drawn = np.array(ax.collections[-1].get_offsets())
    assert np.abs(drawn - theirs).max() < 0.1
    assert pdist(theirs).min() < 0.1 < 0.14 < pdist(drawn).min()


def test_labels_point_at_their_agents_from_outside_and_keep_apart(ax):
    game = im.Game(nx.path_graph(4), np.eye(2), "AABB", [(0, 0), (1, 0), (2, 0), (16, 16)])
    plots.draw_game(game, ax=ax, names={0: "first", 1: "second", 3: "last"})
    labels = {text.get_text(): text for text in ax.texts if hasattr(text, "xy")}
    assert [tuple(label.xy) for label in labels.values()] == [(0, 0), (1, 0), (16, 16)]
    assert [label.xyann for label in labels.values()] == [(-1, -0.5), (-1, 0.5), (17, 16)]
    with pytest.raises(ValueError, match="9, who is not in the network"):
        plots.draw_game(game, ax=ax, names={9: "stranger"})


DRAW = """
import sys, networkx as nx, numpy as np, imitlib as im
from imitlib import plots
from matplotlib.figure import Figure

figure = Figure()
networks = nx.karate_club_graph(), *(nx.barabasi_albert_graph(n, 2, seed=1) for n in (150, 220))
for network, ax in zip(networks, figure.subplots(1, 3)):
    plots.draw_game(im.Game(network, np.eye(2), "A" * len(network)), ax=ax)
figure.savefig(sys.stdout.buffer, format="pdf", metadata={"CreationDate": None})
"""


def test_a_pdf_has_the_same_bytes_on_an_older_processor():
    newer = np._core._multiarray_umath.__cpu_dispatch__
    older = {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": " ".join(newer)}
    here, there = (
        subprocess.check_output([sys.executable, "-c", DRAW], env=os.environ | settings)
        for settings in ({}, older)
    )
    assert here.startswith(b"%PDF") and here == there
