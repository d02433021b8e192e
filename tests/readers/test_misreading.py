"""Files from other tools: each is read truly, or the reader says what to do and that works."""

import ast
import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.reading import (
    PATH_OF_NAMES,
    PATH_OF_NUMBERS,
    shape,
)

import imitlib as im

pytestmark = pytest.mark.filterwarnings("ignore::imitlib.ReadWarning")

FILES = Path(__file__).parents[1] / "files"
CASES = [json.loads(line) for line in (FILES / "expected.jsonl").read_text().splitlines()]
NAMED = {"dl": "DL", "sif": "SIF", "gdf": "GDF", "dot": "DOT", "lgl": "LGL"}


def first_advice(message):
    name, value = re.search(r"[Pp]ass (\w+)=(\(.*?\)|\[.*?\]|\"\w+\"|\w+)", message).groups()
    return {name: ast.literal_eval(value)}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_examples(case):
    def read(name=case["file"], **options):
        return im.read_game(FILES / name, case.get("agents") and FILES / case["agents"], **options)

    if case["outcome"] == "refuse" or (kind := case["file"].rpartition(".")[2]) in NAMED:
        with pytest.raises(im.ReadError, match="truncated" if "nodes" not in case else NAMED[kind]):
            read()
        return
    if case["file"] == "name_case.csv":
        assert "'Oak', 'OAK'" in " ".join(read().notes)
        return
    if case["file"] == "adjlist_even.csv":
        with pytest.raises(im.ReadError) as refusal:
            read()
        game = read(**first_advice(str(refusal.value)))
    else:
        game = read()
    if case["outcome"] == "read or warn":
        game = read(**first_advice(" ".join(game.notes)))
    assert (len(game), game.adjacency.nnz // 2) == (case["nodes"], case["edges"])
    if "on_a" in case:
        assert sorted(game.agents[game.on_a]) == case["on_a"]
    if "first_payoffs" in case:
        assert game.payoffs[0].tolist() == case["first_payoffs"]
    if "same_as" in case:
        other = read(case["same_as"])
        assert (other.payoffs[other.agents.get_indexer(game.agents)] == game.payoffs).all()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("from,to\n1,2\n2,3\n4,.\n#N/A,5\n", "1-2 2-3 4 5"),
        ("X,who,whom\n1,Ann,Bob\n2,Bob,Cy\n", PATH_OF_NAMES),
        (",0,1,2\n0,Ann,Bob,0.5\n1,Bob,Cy,2\n", PATH_OF_NAMES),
        ("Column1;Column2\nAnn;Bob\nBob;Cy\n", PATH_OF_NAMES),
        ("id,node1,node2\n1,Ann,Bob\n2,Bob,Cy\n", PATH_OF_NAMES),
        ("respondent,age,alter_1,alter_2,alter_3\n2,40,1,3,NA\n1,35,2,NA,NA\n", PATH_OF_NUMBERS),
        ("Ann,Bob,friend\nBob,Cy,friend\n", PATH_OF_NAMES),
        ("False,True,False\nTrue,False,True\nFalse,True,False\n", "0-1 1-2"),
        (",Ann,Bob,Cy\nAnn,-,1,.\nBob,,-,1\nCy,,,-\n", PATH_OF_NAMES),
        ("% bip unweighted\n% 2 2 2\n1 1\n2 1\n", "1-3 2-3 4"),
        ("% asym dynamic\n1 2 1 5\n1 2 -1 9\n1 2 1 7\n2 3 1 1\n", "1 2-3"),
        ("*Vertices 4 1\n*Matrix\n1 0 1\n", "1-2 1-4 3"),
        ("*Vertices 3\n*Edges\n1 2\n*Vector v\n*Vertices 3\n1\n2\n3\n", "1-2 3"),
        ("%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n", "1-2"),
        ('{"nodes":[{"name":"Ann"},{"name":"Bob"}],"links":[{"source":0,"target":1}]}', "Ann-Bob"),
        ('{"nodes":[{"id":"Ann"},{"id":"Bob"}],"edges":[{"source":0,"target":1}]}', "Ann-Bob"),
        (
            '<graphml><graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph>'
            '<graph><node id="c"/></graph></graphml>',
            "a-b c",
        ),
        (
            '<gexf><graph><nodes><node id="1" label="Ann"/><node id="2"/></nodes>'
            '<edges><edge source="1" target="2"/></edges></graph></gexf>',
            "2-Ann",
        ),
    ],
)
def test_more_of_the_same_kinds(save, content, expected):
    assert shape(im.read_network(save(content))) == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Ann pp Bob\nBob pp Cy\n", PATH_OF_NAMES),
        ("1\tpp\t2\n2\tpp\t3\n", PATH_OF_NUMBERS),
        ("0,Ann,Bob\n1,Bob,Cy\n", PATH_OF_NAMES),
        ("Bob Ann Cy\nAnn Bob\nCy\n", PATH_OF_NAMES),
        ("type=list\ndata:\n1 2\n2 3\n", PATH_OF_NUMBERS),
    ],
)
def test_the_advice_in_an_error_gives_the_true_network(save, content, expected):
    with pytest.raises(im.ReadError) as refusal:
        im.read_network(save(content))
    assert shape(im.read_network(save(content), **first_advice(str(refusal.value)))) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("DL N=3\nFORMAT = EDGELIST1\nDATA:\n1 2\n", "DL"),
        ("// trees\ndigraph G {\na -> b\n}\n", "DOT"),
        ("# ash\nelm 1.5\noak 2\n# elm\noak 1.5\n", "LGL"),
        ("c trees\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("who,party,picnic\nAnn,1,0\nBob,0,1\nCy,1,1\nDi,1,0\nEd,0,1\n", "columns=|not square"),
        ("1," * 3_000_000, "over the limit"),
        ("% sym unweighted\n% 1 99999999999 99999999999\n1 2\n", "over the limit"),
        ('{"nodes":[{"id":"a"}],"links":[{"source":"a","target":"b"}]}', "not among the nodes"),
        (
            '<graphml><graph><node id="a"/></graph><graph><node id="a"/></graph></graphml>',
            "2 graphs",
        ),
    ],
    ids=range(9),
)
def test_what_is_not_read_is_named_whatever_its_suffix(save, content, message):
    with pytest.raises(im.ReadError, match=message):
        im.read_network(save(content))


def test_a_start_is_not_drawn_beside_a_column_that_looks_like_one(save):
    files = save("Ann,Bob\n"), save("name,by_1,By 3,rule\nAnn,0,1,BR\nBob,0,0,imitation\n", "t.csv")
    with pytest.raises(im.ReadError, match='strategy="By 3"'):
        im.read_game(*files)
    with pytest.raises(im.ReadError, match="no column is called 'by_2'"):
        im.read_game(*files, strategy="by_2")
    game = im.read_game(*files, strategy="By 3")
    assert "".join(game.strategies) == "AB" and game.responds.tolist() == [True, False]
    assert im.read_game(*files, strategy=False).drawn == ("payoffs", "start")


def test_row_numbers_never_stand_in_for_a_name_that_is_absent(save):
    table = save(",who,strategy\n1,3,A\n2,1,B\n3,9,B\n", "t.csv")
    with pytest.raises(im.ReadError, match="lacks 2"):
        im.read_game(save("1 2\n2 3\n"), table)


def test_drawn_values_are_uniform_and_belong_to_the_name():
    edges = pd.DataFrame({"source": range(4000), "target": range(1, 4001)})
    game, backwards = im.read_game(edges), im.read_game(edges[::-1])
    assert game.strategies.equals(backwards.strategies[game.agents])
    noise = np.column_stack([2 * (game.payoffs - np.eye(2)).reshape(-1, 4), game.on_a])
    assert noise.mean(axis=0) == pytest.approx(0.5, abs=0.03)
    assert np.corrcoef(noise.T) == pytest.approx(np.eye(5), abs=0.06)


def test_frames_graphs_and_workbooks_stand_in_for_files(tmp_path):
    graph = nx.path_graph(["Ann", "007", "Cy"])
    edges = nx.to_pandas_edgelist(graph)
    people = pd.DataFrame({"adopted": [False, False, True]}, ["Cy", "007", "Ann"])
    edges.to_excel(tmp_path / "edges.xlsx", index=False)
    people.to_excel(tmp_path / "people.xlsx")
    marked = nx.Graph()
    marked.add_nodes_from(people.to_dict("index").items())
    networks = graph, edges, edges.set_axis([0, 1], axis=1), nx.to_pandas_adjacency(graph)
    for network in (*networks, tmp_path / "edges.xlsx"):
        for agents in (people, people.reset_index(names="who"), marked, tmp_path / "people.xlsx"):
            game = im.read_game(network, agents)
            assert shape(game.network) == "007-Ann 007-Cy" and game.agents[game.on_a] == ["Ann"]
    assert im.read_game(nx.grid_2d_graph(1, 2)).agents.tolist() == [(0, 0), (0, 1)]


@pytest.mark.parametrize(("last", "agents"), [("300,301", 302), ("300,007", 302), ("301,", 302)])
def test_a_long_file_of_numbers_keeps_every_spelling_and_line(save, last, agents):
    rows = "from,to\n" + "".join(f"{k},{k + 1}\n" for k in range(300))
    assert len(im.read_network(save(f"{rows}{last}\n"))) == agents
    with pytest.raises(im.ReadError, match="line 302"):
        im.read_network(save(f"{rows}1,2,3\n"))
