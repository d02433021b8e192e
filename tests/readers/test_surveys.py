"""Surveys: links with a direction and a value, and tables that are incomplete, dated or grouped."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.reading import advice, advised, on_a, shape, weights
from scipy.io import mmwrite

import imitlib as im
from imitlib._readers.reading import read_all

pytestmark = pytest.mark.filterwarnings("ignore::imitlib.ReadWarning")

ARCS = {(1, 2): 2.5, (2, 1): 1.0, (2, 3): 4.0, (4, 1): 3.0}


def write_json(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))


def write_matrix_market(graph, path):
    with path.open("wb") as file:
        mmwrite(file, nx.to_scipy_sparse_array(graph, sorted(graph)))


WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "pajek": nx.write_pajek,
    "json": write_json,
    "mtx": write_matrix_market,
    "pairs": lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, index=False),
    "matrix": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "triples": nx.write_weighted_edgelist,
    "dictionaries": nx.write_edgelist,
}


@pytest.mark.parametrize("kind", [*WRITERS, "graph", "frame"])
def test_every_format_carries_direction_and_weight(tmp_path, kind):
    given = nx.DiGraph()
    given.add_weighted_edges_from((*ends, value) for ends, value in (ARCS | {(3, 4): 0.0}).items())
    if kind in WRITERS:
        WRITERS[kind](given, given := tmp_path / "network")
    elif kind == "frame":
        given = nx.to_pandas_edgelist(given)
    assert weights(im.read_network(given, directed=True, weight=True)) == ARCS
    game = im.read_game(given, directed=True, weight=True, earnings="mean")
    assert weights(game.network) == ARCS and game.strengths[game.agents.get_loc(2)] == 1
    mutual = im.read_network(given, weight=True)
    assert weights(mutual.to_directed()) == {
        ends: max(ARCS.get(ends, 0), ARCS.get(ends[::-1], 0))
        for arc in ARCS
        for ends in (arc, arc[::-1])
    }
    notes = " ".join(mutual.graph["notes"])
    assert "One-way links made mutual: 2 of 3" in notes and "directed=True" in notes
    assert set(im.read_network(given, directed=True, drop_zeros=True).edges) >= set(ARCS)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("from,to,hours\n1,2,2\n1,2,3\n2,3,NA\n3,1,\n", {"weight": "hours"}, {(1, 2): 5}),
        ("*Vertices 3\n*Edges\n1 2 2\n*Arcs\n2 3\n", {}, {(1, 2): 2, (2, 1): 2, (2, 3): 1}),
        ("Source,Target,Type,Weight\n1,2,Undirected,2\n", {}, {(1, 2): 2, (2, 1): 2}),
        ("giver,taker,trust\n1,2,3\n2,1,1\n", {"weight": "trust"}, {(1, 2): 3, (2, 1): 1}),
        ("% sym posweighted\n1 2 2\n", {}, {(1, 2): 2, (2, 1): 2}),
        ("ego;alter;tie\n1;2;1,250\n", {}, {(1, 2): 1.25}),
        ('ego,alter,tie\n1,2,"1,250"\n', {"decimal": "."}, {(1, 2): 1250}),
        ("ego;alter;tie\n1;2;1.250\n2;1;0,5\n", {"decimal": ","}, {(1, 2): 1250, (2, 1): 0.5}),
        ("ego,alter,tie\n9,10,1\n10,9,10\n", {"missing": 10}, {(9, 10): 1}),
        (",1,2,3\n1,0,2,?\n2,-9,0,0\n3,0,0,0\n", {"missing": ["?", -9]}, {(1, 2): 2}),
        ("from,to,sign\n1,2,1\n2,3,-0.5\n", {"missing": "<0"}, {(1, 2): 1}),
        (
            "id,friend1,friend2,hours1,hours2\n1,2,3,5,7\n2,,,,\n3,1,,4,\n",
            {"weight": "hours"},
            {(1, 2): 5, (1, 3): 7, (3, 1): 4},
        ),
    ],
)
def test_weights(save, content, options, expected):
    graph = im.read_network(save(content), directed=True, **{"weight": True} | options)
    assert weights(graph) == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("from,to,w\n1,2,1\n2,3,-9\n", {"weight": True}, r"from 2 to 3.*missing=\['-9'\]"),
        ("from,to,w\n1,2,1\n2,3,often\n", {"weight": "w"}, "from 2 to 3.*'often'"),
        ("from,to,hours\n1,2,1\n", {"weight": "days"}, "'days'.*'hours'"),
        ("from,to,hours,days\n1,2,1,2\n", {"weight": True}, "weight='hours'"),
        ("from,to\n1,2\n", {"weight": True}, "Leave weight out"),
        ('from,to,w\n1,2,"1,250"\n', {"weight": True}, "decimal="),
        ("from;to;w\n1;2;1.250\n2;1;0,5\n", {"weight": True}, "'1.250'.*decimal="),
        ("from,to\n1,2\n", {"within": "village"}, "no column is called 'village'"),
        ("class,from,to\n1,1,2\n,2,3\n", {"within": "class"}, "line 3.*no class"),
        ("*Vertices 2\n*Edges\n1 2\n", {"within": "village"}, "needs a table"),
        ("from,to\n1,2\n", {"unknown": "A"}, "unknown must be one of B, drop"),
        ("from,to\n1,2\n", {"adopted_by": 3}, "needs strategy="),
    ],
)
def test_options_that_do_not_fit_are_refused(save, content, options, message):
    with pytest.raises(ValueError, match=message):
        im.read_game(save(content), **options)


def test_ids_that_restart_in_each_village(save):
    talks = save("Village,ego,alter\n1,1,2\n2,2,1\n2,1,3\n")
    people = save("village,id,adopted\n1.0,1,1\n1.0,2,0\n2.0,1,0\n2.0,2,0\n2.0,3,1\n", "people.csv")
    game = advised(talks, people)
    assert shape(game.network) == "1_1-1_2 2_1-2_2 2_1-2_3" and on_a(game) == ["1_1", "2_3"]
    assert len(advised(talks)) == 5


@pytest.mark.parametrize(("by", "expected"), [(0.5, []), (3, [1, 4]), (99, [1, 2, 4])])
def test_times_of_adoption(save, by, expected):
    files = save("1 2\n2 3\n3 4\n4 5\n"), save("id,year\n1,3\n2,10\n3,\n4,1\n5,-9\n", "people.csv")
    assert on_a(im.read_game(*files, strategy="year", adopted_by=by, missing=-9)) == expected
    assert "'-9' (1×)" in im.read_game(*files, strategy="year", adopted_by=by).doubts[0]
    with pytest.raises(im.ReadError, match=r"'10' \(1×\).* adopted_by=, "):
        im.read_game(*files, strategy="year")


def test_unknown_agents_and_the_table_that_goes_with_the_game(save):
    talks = save("from,to,w\n1,2,1\n2,3,2\n3,4,3\n4,5,4\n")
    rows = "5,007,0,4,0,0,1\n4,=x,1,2,0,0,1\n2,,9,,,,\n1,Ann,0,9,0,0,1\n6,Lone,1,3,0,0,1\n"
    people = save(f"ID,First name,adopted,a,b,c,d\n{rows}", "people.csv")
    game, table, *_ = read_all(talks, people, unknown="drop", weight=True)
    assert weights(game.network) == {(4, 5): 4} and on_a(game) == [4, 6]
    assert table["First name"].to_dict() == {1: "Ann", 4: "=x", 5: "007", 6: "Lone"}
    assert game.payoffs[:, 0, 0].tolist() == [9, 2, 4, 3]
    game, table, *_ = read_all(talks, people, unknown="B")
    assert table.index.equals(game.agents) and table["ID"].tolist() == ["1", "2", "", "4", "5", "6"]
    assert game.payoffs[:, 0, 0].tolist() == [9, 3.5, 3.5, 2, 4, 3] and on_a(game) == [4, 6]
    assert "put on B: 2" in " ".join(game.notes) and "medians: 2" in " ".join(game.notes)
    assert game.drawn == ("payoffs of unknown agents",)


def test_a_survey_of_a_few_is_matched_by_its_ids_and_not_by_another_column():
    talks = pd.DataFrame({"ego": np.repeat([1, 50], 5), "alter": np.arange(2, 12)})
    people = pd.DataFrame({"id": [1, 50, 60], "age": [7, 8, 9], "adopted": [1, 0, 0]})
    assert on_a(im.read_game(talks, people, unknown="B")) == [1]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,friend,tie\n1,2,3\n1,3,1\n2,3,2\n4,1,2\n", "1-2 1-3 1-4 2-3"),
        ("respondent,nominee,friend,advice\n1,2,1,0\n2,3,0,1\n", "1-2 2-3"),
        ("id,pid,alter\n1,1,2\n2,1,3\n3,2,3\n4,4,1\n", "1-2 1-3 1-4 2-3"),
        ("id,friend1,friend2,friend3\n1,,,\n2,1,,\n3,1,2,\n", "1-2 1-3 2-3"),
        ("id,talks_to/1,talks_to/2,talks_to/3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", "1-2 2-3"),
        (",X9,X1e.05,X7\n9,0,1,0\n1e+05,1,0,1\n7,0,1,0\n", "100000-7 100000-9"),
        (",X5,X6,X7,X8\n1,0,1,0,0\n2,1,0,0,0\n3,0,0,0,1\n4,0,0,1,0\n", "X5-X6 X7-X8"),
        (",V1,V2,V3\n1,0,1,5\n2,1,2,4\n3,2,3,1\n", "0-1 1-2 2-3"),
        ("id,q1,q2\n2,1,3\n1,2,\n3,2,\n", "1-2 2-3"),
        ("id,net1,net2\n1,2.0,3.0\n2,1.0,\n3,4.0,\n4,,\n", "1-2 1-3 3-4"),
        ("id,talk1_id,talk2_id,talk3_id\n1,2,3,4\n2,4,1,\n3,4,,\n4,,,\n", "1-2 1-3 1-4 2-4 3-4"),
        ("hhid,person1,person2,person3\n1,2,3,4\n2,4,1,\n3,4,,\n4,,,\n", "1-2 1-3 1-4 2-4 3-4"),
        ("Study ID,age,Amigo 1,Amigo 2\n1,30,2,3\n2,41,3,1\n3,25,1,2\n", "1-2 1-3 2-3"),
        ("id,city1,city2\n1,1,2\n2,2,3\n3,3,4\n4,1,3\n", "1-2 1-3 2-3 3-4"),
        ("4 4 3\n10 20\n20 30\n30 40\n", "10-20 20-30 30-40"),
    ],
)
def test_the_columns_of_names_are_found(save, content, expected):
    assert shape(im.read_network(save(content))) == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,q5\n1,2 3\n2,1 3\n3,8 9\n", "1-2 1-3 2-3 3-8 3-9"),
        (",a,b,c\na,0,1,x\nb,1,0,1\nc,x,1,0\n", "a-b b-c"),
        (",a,b,c\na,0,1,10\nb,2,0,1\nc,10,1,0\n", "a-b b-c"),
        ("ego,alter,relation\n1,2,friend\n2,3,enemy\n", "1-2 3"),
    ],
)
def test_the_advice_gives_the_true_network(save, content, expected):
    assert shape(advised(save(content)).network) == expected


@pytest.mark.parametrize(
    "content",
    [
        "id,age\n1,30\n2,40\n3,35\n",
        "id,village,age\n1,1,30\n2,1,41\n3,2,25\n4,2,33\n",
        "id,village,year\n11,1,4\n12,1,\n21,2,7\n",
        "id,radio1,radio2,tv\n1,2,1,0\n2,1,3,1\n3,2,2,1\n4,1,2,0\n5,1,1,1\n",
    ],
)
def test_facts_about_agents_are_neither_linked_nor_advised(save, content):
    with pytest.raises(im.ReadError, match=r"cannot tell.*pass columns=\."):
        im.read_network(save(content))


@pytest.mark.parametrize(
    ("content", "columns", "expected"),
    [
        ("id,buddy,trust\n1,2,1\n1,3,1\n2,3,2\n4,1,2\n5,4,1\n", [0, 1], "1-2 1-3 1-4 2-3 4-5"),
    ],
)
def test_columns_with_other_titles_are_left_to_the_user(save, content, columns, expected):
    with pytest.raises(im.ReadError, match=r"pass columns=\."):
        im.read_network(save(content))
    assert shape(im.read_network(save(content), columns=columns, header=True)) == expected


def test_a_code_for_nobody_spares_other_columns_and_names_with_spaces_stay_whole(save):
    talks = save("ego,alter,income\n1,2,-99\n2,-99,5\n2,3,7\n")
    assert shape(im.read_network(talks, missing=-99)) == "1-2 2-3"
    lists = save("Ann Lee,Bob Ray\nBob,Cy\n")
    assert shape(im.read_network(lists, format="adjlist")) == "Ann Lee-Bob Ray Bob-Cy"


def test_the_notes_say_what_each_column_was_used_for(save):
    graph = im.read_network(save("id,friend_id,hours,note\n1,2,3,x\n"), weight="hours")
    used = "Columns read as names: 'id', 'friend_id'. As weights: 'hours'."
    assert f"net.txt: {used} Not used for links: 'note'." in graph.graph["notes"]
    assert graph.edges[1, 2] == {"hours": 3, "weight": 3}


def test_a_year_with_gaps_beside_other_columns_is_only_a_doubt(save):
    people = save("id,year,age\n1,2,30\n2,,40\n3,999,50\n", "people.csv")
    files = save("1 2\n2 3\n"), people
    game = im.read_game(*files)
    assert "start" in game.drawn and advice(game.doubts[0]) == {"strategy": "year"}
    assert on_a(im.read_game(*files, strategy="year", adopted_by=2)) == [1]


def test_drop_zeros_keeps_a_link_whose_weight_is_not_known(save):
    talks = save("from,to,weight\n1,2,2.5\n2,3,\n3,4,0\n")
    assert shape(im.read_network(talks, drop_zeros=True)) == "1-2 2-3 4"
    assert shape(advised(talks).network) == "1-2 3 4"


def test_one_repeated_respondent_is_no_sign_of_groups(save):
    people = save("id,adopted\n1,1\n2,0\n2,1\n3,0\n4,0\n", "people.csv")
    with pytest.raises(im.ReadError, match="Keep one row"):
        im.read_game(save("1 2\n3 4\n"), people)


def test_the_header_above_lists_of_names_is_no_link(save):
    lists = save('name,asks\nAnn,"Bob, Cy"\nBob,Ann\n')
    assert shape(advised(lists, format="adjlist").network) == "Ann-Bob Ann-Cy"


def test_one_note_advises_every_code_for_nobody_and_keeps_those_given(save):
    talks = save("id,friend1,friend2\n1,2,NA\n2,3,99\n3,4,none\n4,5,-1\n5,6,\n6,1,\n")
    assert sorted(advised(talks, missing=[-1]).agents) == [1, 2, 3, 4, 5, 6]


def test_a_count_beside_a_list_of_agents_is_doubted(save):
    facts = save("id,children\n1,2\n2,1\n3,2\n4,1\n5,3\n6,2\n7,0\n8,1\n")
    assert "Little shows" in " ".join(im.read_network(facts).graph["notes"])


@pytest.mark.parametrize(
    "titles",
    [
        "friend1,friend2,hours2,hours1",
        "nom1,nom10,hours_10,hours_1",
        "pal1,pal2,pal2_hours,pal1_hours",
    ],
)
def test_a_nomination_finds_its_value_by_its_number(save, titles):
    survey = save(f"id,{titles}\n1,2,3,5,2\n2,3,,,4\n3,1,2,9,6\n")
    for columns in (None, [0, 2, 1]):
        graph = im.read_network(survey, weight="hours", directed=True, columns=columns)
        assert weights(graph) == {(1, 2): 2, (1, 3): 5, (2, 3): 4, (3, 1): 6, (3, 2): 9}
        assert "Not used" not in " ".join(graph.graph["notes"])


def test_nominations_may_leave_their_last_values_empty_but_not_share_them(save):
    survey = save("id,friend1,friend2,hours1,hours2\n1,2,,3,\n2,1,,4,\n")
    assert weights(im.read_network(survey, weight="hours", directed=True)) == {(1, 2): 3, (2, 1): 4}
    survey = save(
        "id,friend1,friend2,kin1,kin2,hours1,hours2\n1,2,3,3,2,5,6\n2,1,3,3,1,7,8\n3,1,2,2,1,1,2\n"
    )
    with pytest.raises(im.ReadError, match=r"needs a column of hours.*columns="):
        im.read_network(survey, weight="hours")


def test_waves_of_nominations_are_relations_and_not_groups(save):
    survey = save("id,wave,friend1,friend2\n1,1,2,3\n2,1,1,\n3,1,,\n1,2,2,\n2,2,3,\n3,2,,\n")
    notes = " ".join(im.read_network(survey).graph["notes"])
    assert "weight='wave 1'" in notes and "within='wave'" not in notes
    assert shape(im.read_network(survey, weight="wave 2")) == "1-2 2-3"


def test_advice_on_adoption_never_turns_adopters_into_others(save):
    def files(cells):
        rows = "".join(f"{name},{cell}\n" for name, cell in enumerate(cells, 1))
        return save("1 2\n2 3\n3 4\n"), save(f"id,adopted\n{rows}", "people.csv")

    for cells in ("1221", ["Si", "No", "No", "Si"]):
        with pytest.raises(im.ReadError, match="adopted_values="):
            im.read_game(*files(cells))
        assert on_a(im.read_game(*files(cells), adopted_values=cells[0])) == [1, 4]
    with pytest.raises(im.ReadError, match="Write the times as numbers"):
        im.read_game(*files(["2019-03-01", "", "", ""]), strategy="adopted", adopted_by=2019)
    times = {"strategy": "adopted", "adopted_by": 3, "missing": "<0"}
    assert on_a(im.read_game(*files([2, -9, 7, -8]), **times)) == [1]


def test_codes_may_be_words_or_any_negative_name(save):
    talks = save("from,to,freq\na,b,daily\nb,c,weekly\nc,d,never\n")
    assert shape(im.read_network(talks, missing="never")) == "a-b b-c d"
    with pytest.raises(im.ReadError, match=r"not negative\.$"):
        im.read_network(talks, weight="freq")
    survey = save("id,friend1,friend2\n1,2,-9\n2,3,-8\n3,1,2\n")
    assert shape(im.read_network(survey, missing="<0")) == "1-2 1-3 2-3"


def test_matrices_with_counted_columns(save):
    stata = save("id,v1,v2,v3,v4\n101,0,1,0,0\n102,0,0,1,0\n103,0,0,0,1\n104,0,0,0,0\n")
    assert shape(im.read_network(stata)) == "101-102 102-103 103-104"
    for rows, doubts in (("1,0,1,0\n2,0,0,1\n3,0,0,0", False), ("3,0,0,0\n1,0,1,0\n2,0,0,1", True)):
        graph = im.read_network(save(f",V1,V2,V3\n{rows}\n"))
        assert shape(graph) == "1-2 2-3"
        assert ("rows' order" in " ".join(graph.graph["notes"])) == doubts


@pytest.mark.parametrize("titles", ["nom_a,nom_b", "best_friend,second_friend"])
def test_a_further_column_of_names_is_doubted(save, titles):
    survey = save(f"id,{titles}\n1,2,3\n2,1,4\n3,4,1\n4,1,\n")
    first, second = titles.split(",")
    assert f"may hold names too: {second}." in im.read_game(survey).doubts[-1]
    assert shape(im.read_network(survey, columns=["id", first, second])) == "1-2 1-3 1-4 2-4 3-4"


def test_nested_groups_and_links_between_groups(save):
    rows = "".join(f"{d},{v},1,2,,1\n{d},{v},2,1,,0\n" for d in "NS" for v in (1, 2))
    survey = save(f"district,village,id,friend1,friend2,adopted\n{rows}")
    game = advised(survey, survey, within="village")
    assert shape(game.network) == "N_1_1-N_1_2 N_2_1-N_2_2 S_1_1-S_1_2 S_2_1-S_2_2"
    talks = "ego_village,ego,alter_village,alter\n1,1,1,2\n2,1,2,2\n"
    assert shape(advised(save(talks)).network) == "1_1-1_2 2_1-2_2"
    with pytest.raises(im.ReadError, match=r"line 4.*'alter_village' differ"):
        advised(save(f"{talks}1,2,2,3\n"))
