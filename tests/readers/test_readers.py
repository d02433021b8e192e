import gzip
import warnings

import networkx as nx
import numpy as np
import pytest
from helpers.reading import PATH_OF_NAMES, PATH_OF_NUMBERS, shape

import imitlib as im
from imitlib._readers import text

pytestmark = pytest.mark.filterwarnings("ignore::imitlib.ReadWarning")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Ann,Bob\nBob,Cy\n", PATH_OF_NAMES),
        ("Ann Bob\nBob\tCy  # met twice\n", PATH_OF_NAMES),
        (
            "Source,Target,Type,id,weight\rAnn,Bob,Undirected,0,3\rBob,Cy,Undirected,1,3",
            PATH_OF_NAMES,
        ),
        (" WEIGHT ; target ; Source \n1,5; Bob ;Ann\n\n;;\n2,5;Cy;Bob\n", PATH_OF_NAMES),
        ("Friends, spring term\n\nfrom,to\nAnn,Bob\nBob,Cy\n", PATH_OF_NAMES),
        ("Friends,\nperson,friend\nAnn,Bob\nBob,Cy\n", PATH_OF_NAMES),
        ("Who knows whom\nsource target\nAnn Bob\nBob Cy\n", PATH_OF_NAMES),
        ("sep=;\nname1;name2\nAnn;Bob\nBob;Cy\n", PATH_OF_NAMES),
        (",x,y,weight\n0,Ann,Bob,1\n1,Bob,Cy,1\n", PATH_OF_NAMES),
        ("source,target\nAnn,Bob\nsource,target\nBob,Cy\n", PATH_OF_NAMES),
        (",,\n,source,target\n,Ann,Bob\n,Bob,Cy\n", PATH_OF_NAMES),
        ("#source,target\nAnn,Bob\nBob,Cy\n", PATH_OF_NAMES),
        ("# weight,source,target\n5,1,2\n5,2,3\n", PATH_OF_NUMBERS),
        ("Ann Bob {}\nBob Cy {'weight': 2, 'since': 1999}\n", PATH_OF_NAMES),
        (
            "# Nodes: 3 Edges: 4\r\n# FromNodeId\tToNodeId\r\n1\t2\r\n2\t1\r\n2\t3\r\n3 2\r\n",
            PATH_OF_NUMBERS,
        ),
        ("% sym unweighted\n% 2 3 3\n1 2\t1 99\n2 3\t1 99\n", PATH_OF_NUMBERS),
        ("#edges\n1 2\n#7 8\n2 3\n", PATH_OF_NUMBERS),
        ("u,v\n1,2\n2,3\n", PATH_OF_NUMBERS),
        ("My small network\n1 2\n2 3\n", PATH_OF_NUMBERS),
        ("1.0,2\n2.0,3\n", PATH_OF_NUMBERS),
        ("1 2 0,5\n2 3 1,5\n", PATH_OF_NUMBERS),
        ("1 2 1\n2 3 1\n3 2 1\n", PATH_OF_NUMBERS),
        ("source,target,weight\nAnn\xa0,Bob\u200b,1\nBob,Cy,1\nTotal,,2\n", PATH_OF_NAMES),
        (",ANN,BOB,CY\nAnn,0,1,0\nBob,1,0,1\nCy,0,1,0\n", PATH_OF_NAMES),
        ("a,b\nb,c\n", "a-b b-c"),
        ("node1,node2\nnode2,node3\n", "node1-node2 node2-node3"),
        ("v1,v2\nv3,v4\n", "v1-v2 v3-v4"),
        ("source,target\nNA,007\n7,null\n#1 fan,C#\n", "#1 fan-C# 007-NA 7-null"),
        ('source,target\n"Lee, Ann", "Zoë Li" \nLone,\nMe,Me\n', "Lee, Ann-Zoë Li Lone Me"),
        ("Ann Lee\tBob Ray\nBob Ray\tCy\n", "Ann Lee-Bob Ray Bob Ray-Cy"),
        ("0,1,0\n1,1,0\n0,0,0\n", "0-1 2"),
        ("0 1 0\n0 0 1\n0 0 0\n", "0-1 1-2"),
        ("0;0,5;0\n0,5;0;2\n0;2;0\n", "0-1 1-2"),
        (",Ann,Bob,Cy\nAnn,0,1,0\nBob,1,0,1\nCy,0,1,0\n", PATH_OF_NAMES),
        ("Class 4,,,\nname,Cy,Ann,Bob\nAnn,,,2\nBob,3,2,\nCy,,,3\n", PATH_OF_NAMES),
        ("Ann Bob Cy\nAnn 0 1 0\nBob 1 0 1\nCy 0 1 0\n", PATH_OF_NAMES),
        ("Ann,Bob,Cy\n0,1,0\n1,0,1\n0,1,0\n", PATH_OF_NAMES),
        ("Ann,0,1,0\nBob,1,0,1\nCy,0,1,0\n", PATH_OF_NAMES),
        (",1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", PATH_OF_NUMBERS),
        ("1,2,3\n0,1,0\n1,0,1\n0,1,0\n", PATH_OF_NUMBERS),
        (",Ann,Bob\nAnn,0,1\nBob,1,0\n", "Ann-Bob"),
        (
            "%MatrixMarket matrix coordinate pattern symmetric\r\n% x\r\n4 4 2\r\n2 1\r\n3 2",
            "1-2 2-3 4",
        ),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n", "1-2"),
        ("*Vertices 4\n*Arcs\n*Edges\n 1 2 1\n 2 1 1\n 2 3 1\n", "1-2 2-3 4"),
        (
            '*Network x\n*vertices 3\n1 "A n" 0 0\n2 Bob\n3 "Cy"\n*Arcslist\n2 1 3\n',
            "A n-Bob Bob-Cy",
        ),
        ("*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n0 1 0\n", PATH_OF_NUMBERS),
        (
            'Creator "x"\ngraph\n[\nnode [ id 0 label "Zoë" ]\nnode [ id 1 label "Bob" ]\n'
            "edge [ source 0 target 1 ]\nedge [ source 1 target 0 ]\n]\n",
            "Bob-Zoë",
        ),
    ],
)
def test_networks(save, content, expected):
    assert shape(im.read_network(save(content))) == expected


@pytest.mark.parametrize(
    ("content", "message", "option", "expected"),
    [
        ("Ann,Bob\nCy,Di\n", "line 1.*header=", {"header": False}, "Ann-Bob Cy-Di"),
        ("giver,taker\nCy,Di\n", "line 1.*header=", {"header": True}, "Cy-Di"),
        ("x,y,z\n1,2,3\n", "line 1.*columns=", {"columns": ["z", "x"]}, "1-3"),
        ("0 1 2\n1 0 3\n2 4 0\n", "format=", {"format": "edges"}, "0-1 2-4"),
        ("Ann,Bob\n#Bob,Cy\nBob,Di\n", "line 2.*comments=", {"comments": True}, "Ann-Bob Bob-Di"),
        ("Club,\nAnn,Bob\nBob,Cy\n", "skip_lines=1", {"skip_lines": 1}, PATH_OF_NAMES),
        ("Ann:Bob\nBob:Cy\n", "delimiter=", {"delimiter": ":"}, PATH_OF_NAMES),
    ],
)
def test_an_ambiguous_file_names_the_option_that_decides(save, content, message, option, expected):
    with pytest.raises(im.ReadError, match=message):
        im.read_network(save(content))
    assert shape(im.read_network(save(content), **option)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# only this\n", "nothing but comments"),
        ("source,target\n", "no edges"),
        ("source,target\n,Ann\n,Bob\n", "no edges"),
        ("target,weight\nAnn,1\nBob,2\n", "line 1.*columns="),
        (",Ann,Bob,Cy\n", "line 1"),
        ("1 2\n2 3\n4", "line 3.*truncated"),
        ("source,target\nAnn,Bob\nCy,", "line 3.*truncated"),
        ("source,target,weight\nAnn,Bob,1\nCy,An", "line 3.*truncated"),
        ('source,target\nAnn,"Bob\nCy,Di\n', "line 2.*quote"),
        ("source,target\nLee, Ann,Bob\n", "line 2.*quotes"),
        ("Ann Lee Bob Ray\nBob Ray Cy Fox\n", "line 1.*quotes"),
        ("# Nodes: 9 Edges: 9\n1 2\n2 3", "9 edges.*truncated"),
        ("name,strategy\nAnn,A\nBob,B\n", "table of agents"),
        ("0,1,0,0\n1,0,1,0\n0,1,0,1\n", "line 3.*truncated"),
        ("0,1,0,0,0\n1,0,1,0,0\n0,1,0", "line 3.*truncated"),
        (",Ann,Bob,Cy\nAnn,0,1,0\nBob,1,0,1\n", "truncated"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "line 3.*truncated"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 9\n", "Line 3"),
        (
            "%%MatrixMarket matrix coordinate real general\n1000000000 1000000000 0\n",
            "line 2.*limit",
        ),
        ("*Vertices 1000000000\n*Edges\n", "line 1.*limit"),
        ("*Vertices 30\n*Edges\n1 20 1\n1 2", "line 4.*truncated"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3.*from 1 to 2"),
        ("graph [\nnode [ id 0 ]\nnode [", "line 3.*truncated"),
        ('<?xml version="1.0"?>\n<graphml>\n<graph', "line 3.*truncated"),
        ('<?xml version="1.0"?><!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "entities"),
        ("<!DOCTYPE html><html>", "web page"),
        ('{"nodes": []}', "JSON"),
        (b"PK\x03\x04....", "workbook"),
        (bytes(range(1, 120)), "binary"),
        ("source,target\nZoë,Bob\n".encode() + "Zoë,Cy\n".encode("cp1252"), "line 3.*encoding="),
        (gzip.compress(b"1 2\n" * 99, mtime=0)[:-9], "truncated"),
    ],
)
def test_faulty_files(save, content, message):
    with pytest.raises(im.ReadError, match=rf"net\.txt.*{message}"):
        im.read_network(save(content))


def test_a_gzip_past_the_limit_is_refused_before_its_end(save, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 10**6)
    with pytest.raises(im.ReadError, match="size limit"):
        im.read_network(save(gzip.compress(b"1 2\n" * 10**6) * 5 + b"never reached"))


def test_a_missing_file(tmp_path):
    with pytest.raises(im.ReadError, match=r"absent\.csv: there is no such file"):
        im.read_network(tmp_path / "absent.csv")


def test_what_was_done_is_reported_with_counts(save):
    with pytest.warns(im.ReadWarning, match="Self-loops dropped: 2"):
        graph = im.read_network(save("1 2 5\n2 1 5\n1 2 5\n3 3 5\n3 3 5\n"))
    assert [note.removeprefix("net.txt: ") for note in graph.graph["notes"]] == [
        "Self-loops dropped: 2.",
        "Edges listed in both directions, and merged: 1.",
        "Repeated edges merged: 1.",
        "Links whose weights or other columns were ignored: 5.",
        "Isolated agents kept: 1.",
    ]
    with warnings.catch_warnings(action="error"):
        assert list(im.read_network(save("5 2\n2 3\n"))) == [5, 2, 3]


@pytest.mark.parametrize("writer", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek])
@pytest.mark.parametrize("name", ["net", "net.gz"])
def test_graph_files_carry_a_whole_game(tmp_path, writer, name):
    graph = nx.DiGraph([("Zoë Li", "007"), ("007", "Zoë Li"), ("007", "NA")])
    graph.add_node("Lone")
    for at, agent in enumerate(graph):
        graph.nodes[agent].update(strategy="AB"[at % 2], a=f"{at}.5", b="0", c="-1", d="2")
    writer(graph, str(tmp_path / name))
    game = im.read_game(tmp_path / name)
    assert shape(game.network) == "007-NA 007-Zoë Li Lone"
    assert game.strategies.to_dict() == {"Zoë Li": "A", "007": "B", "NA": "A", "Lone": "B"}
    assert game.payoffs[2].tolist() == [[2.5, 0], [-1, 2]] and game.drawn == ()
    assert any("Arcs made undirected: 3" in note for note in game.notes)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_files_as_people_save_them(save, encoding, ending):
    def saved(content, name):
        return save(content.replace("\n", ending).encode(encoding), name)

    network = saved("Club;\nTarget;Source\nZoë ;007\n\n007;NA\n", "net.csv")
    agents = saved(
        "Members\n D ;c;B;A;Strategy;NAME\n1,5;0;-0,25;2;a;NA\n;;;;;\n"
        "1;0;0;1,125;B; Zoë\n1;0;0;1;b;007\n",
        "agents.csv",
    )
    game = im.read_game(network, agents)
    assert game.strategies.to_dict() == {"007": "B", "Zoë": "B", "NA": "A"}
    assert game.payoffs[1:].tolist() == [[[1.125, 0], [0, 1]], [[2, -0.25], [0, 1.5]]]


@pytest.mark.parametrize(
    "table",
    [
        'name,strategy\n"1",A\n"2",B\n"3",B\n',
        "id,strategy\n3.0,B\n2.0,B\n1.0,A\n",
        "1,A\n2,B\n3,B\n",
        ",Id,Label,Strategy\n0,1,Ann,A\n1,2,Bob,B\n2,3,Cy,B\n",
        "# pupil strategy\n001 A\n002 B\n003 B\n",
    ],
)
def test_names_match_as_numbers_or_text(save, table):
    game = im.read_game(save("1 2\n2 3\n"), save(table, "agents.csv"))
    assert game.strategies.to_dict() == {1: "A", 2: "B", 3: "B"}
    assert game.drawn == ("payoffs",)


def test_the_table_adds_isolated_agents_and_settles_a_doubtful_header(save):
    table = save("name,strategy\nAnn,A\nBob,A\nCy,B\nDi,B\nEve,B\n", "agents.csv")
    assert shape(im.read_game(save("Ann,Bob\nCy,Di\n"), table).network) == "Ann-Bob Cy-Di Eve"


def test_what_is_missing_is_drawn_from_the_seed(save):
    with pytest.warns(im.ReadWarning, match="drawn at random"):
        games = [im.read_game(save("1 2\n2 3\n"), seed=seed) for seed in (1, 1, 2)]
    assert games[0].drawn == ("payoffs", "start")
    assert np.array_equal(games[0].payoffs, games[1].payoffs)
    assert not np.array_equal(games[0].payoffs, games[2].payoffs)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,strategy\nAnn,A\nbob,B\n", "lacks 'Bob'.*has 'bob'"),
        ("name,strategy\nAnn,A\nBob,B\nAnn,B\n", "line 4.*'Ann' is listed twice, first on line 2"),
        ("name,strategy\nAnn,A\nBob,maybe\n", "line 3.*'maybe' for 'Bob', which must be A or B"),
        ("name,strategy\nAnn,A\n1e99999999999999999999,B\n", "lacks 'Bob'"),
        ("name,strategy\nAnn,A\nBob", "line 3.*is no answer"),
        ("name,stratgy\nAnn,A\nBob,B\n", 'strategy="stratgy"'),
        ("name,strategy,a,b,c\nAnn,A,1,0,0\nBob,B,1,0,0\n", "'d' is missing"),
        ("name,strategy,a,b,c,d\nAnn,A,1,0,0,1\nBob,B,1,0,NaN,1\n", "line 3.*payoff c of 'Bob'"),
        ("name,strategy,a,b,c,d\nAnn,A,1,5,0,0,1\nBob,B,1,0,0,1\n", "line 2.*expected 6 cells"),
        ('name,strategy,a,b,c,d\nAnn,A,"1,250",0,0,1\nBob,B,1,0,0,1\n', "line 2.*decimal="),
    ],
)
def test_faulty_tables(save, table, message):
    with pytest.raises(im.ReadError, match=rf"agents\.csv.*{message}"):
        im.read_game(save("Ann,Bob\n"), save(table, "agents.csv"))


@pytest.mark.parametrize(("decimal", "value"), [(",", 1.25), (".", 1250)])
def test_the_decimal_option(save, decimal, value):
    table = save("name\ta\tb\tc\td\nAnn\t1,250\t0\t0\t1\nBob\t1\t0\t0\t1\n", "agents.tsv")
    assert im.read_game(save("Ann,Bob\n"), table, decimal=decimal).payoffs[0, 0, 0] == value


def test_a_colour_called_b_is_no_payoff(tmp_path):
    graph = nx.path_graph(["Ann", "Bob"])
    for channel in "rgb":
        nx.set_node_attributes(graph, 153, channel)
    nx.write_graphml(graph, tmp_path / "gephi.graphml")
    assert im.read_game(tmp_path / "gephi.graphml").drawn == ("payoffs", "start")
