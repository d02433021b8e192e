"""Advice is safe to follow, results are checked, and each doubt has a warning of its own."""

import ast
import json
import re
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.reading import (
    OPTION,
    advice,
    advised,
    on_a,
    shape,
    weights,
)

import imitlib as im
from imitlib._readers.reading import read_all

pytestmark = pytest.mark.filterwarnings("ignore::imitlib.ReadWarning")

FILES = Path(__file__).parents[1] / "files"
ADVICE = FILES / "advice"
CASES = [
    json.loads(line) | {"folder": path.parent}
    for path in sorted(FILES.rglob("expected.jsonl"))
    for line in path.read_text().splitlines()
]
# What the owner of a file knows. It is passed only if a message names that option with no value.
KNOWN = {
    "censored.csv": {"adopted_by": 4, "missing": [7]},
    "scale.csv": {"adopted_values": [2, 3]},
    "stray.csv": {"adopted_values": [1], "unknown": "B"},
    "wide.csv": {"columns": ["id", "net11", "net12"]},
    "adoption_time_agents.csv": {"adopted_by": 4},
    "wrong_columns_hint.csv": {"columns": ["id", "net11", "net12"]},
}
# Choices that a message leaves to the user, and that are right although the example differs.
ALSO_RIGHT = {
    "unsurveyed_agents.csv": {"unknown": "B"},
    "adoption_na_agents.csv": {"unknown": "drop"},
}
# Here the advice is to change the file, which tests further down do.
TO_CHANGE = {"long_people.csv": "dtype=str", "cut_short.mtx": "truncated"}
TO_CHANGE_KINDS = (".dl", ".sif", ".gdf", ".dot", ".lgl")


def offers(message, known):
    """Each set of options that a message spells out, and the known ones that it only names."""
    for group in re.finditer(rf"{OPTION}(, {OPTION})*", re.sub(r"=\((.*?)\)", r"=[\1]", message)):
        yield {name: ast.literal_eval(value) for name, value in re.findall(OPTION, group[0])}
    if named := {name: known[name] for name in known if re.search(rf"\b{name}=[ .,]", message)}:
        yield named


def is_true(game, case):
    is_sized = (len(game), game.adjacency.nnz // 2) == (case["nodes"], case["edges"])
    return is_sized and set(case.get("on_a", on_a(game))) == set(on_a(game))


def follow(files, options, case, name, depth=0):
    """Whether some chain of advice gives the true game. No error's may give a wrong one quietly."""
    try:
        game = im.read_game(*files, **options)
    except im.ReadError as error:
        message = str(error)
        choices = list(offers(message, KNOWN.get(name, {})))
        assert choices or re.search(r"\w=", message), f"no way on from: {message}"
    else:
        if is_true(game, case):
            return True
        is_chosen = options.get("strategy") is False or options == ALSO_RIGHT.get(name)
        assert game.doubts or is_chosen, f"{options} gave a wrong game with no warning"
        # A doubt's advice holds only if its guess is right, so the true game need only be on offer.
        choices = offers(" ".join(game.doubts), KNOWN.get(name, {}))
        return any(is_true(im.read_game(*files, **options | own), case) for own in choices)
    assert depth < 4 and all(options | own != options for own in choices), f"in circles: {message}"
    return any([follow(files, options | own, case, name, depth + 1) for own in choices])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.get("agents", case["file"]))
def test_all_advice_on_every_example_leads_to_the_true_game(case):
    files = [case["folder"] / case[key] for key in ("file", "agents") if key in case]
    name = files[-1].name
    options = case.get("options", {})
    if "through" in case:
        files = [pd.read_csv(file) for file in files]
    if name in TO_CHANGE or name.endswith(TO_CHANGE_KINDS):
        with pytest.raises(im.ReadError, match=TO_CHANGE.get(name, "Export it as GraphML")):
            im.read_game(*files)
    elif name == "name_case.csv":
        assert "spell them alike" in im.read_game(*files).doubts[0]
    elif case["outcome"] == "read":
        assert is_true(im.read_game(*files, **options), case)
    else:
        assert follow(files, options, case, name)


@pytest.mark.parametrize(("table", "column"), [("censored", "month"), ("scale", "smoking")])
def test_an_error_shows_the_values_and_chooses_none(table, column):
    with pytest.raises(im.ReadError, match=r"'3' \(1×\).*adopted_by=.*values=.*missing=") as error:
        im.read_game(ADVICE / "ring.csv", ADVICE / f"{table}.csv", strategy=column)
    assert not re.search(OPTION, str(error.value))


def test_a_scale_leaves_gaps_to_the_user_and_refuses_values_that_it_lacks():
    files = ADVICE / "ring.csv", ADVICE / "stray.csv"
    scale = {"strategy": "bought", "adopted_values": [0.5, 1]}
    assert on_a(advised(*files, **scale)) == ["abi", "eda"]
    assert len(im.read_game(*files, **scale, unknown="drop")) == 5
    with pytest.raises(im.ReadError, match=r"none of adopted_values.*'0' \(3×\)"):
        im.read_game(*files, strategy="bought", adopted_values="yes")
    with pytest.raises(ValueError, match="not both"):
        im.read_game(*files, **scale, adopted_by=1)


def test_every_numbered_series_is_listed():
    with pytest.raises(im.ReadError, match="news1, news2; net11, net12"):
        im.read_network(ADVICE / "wide.csv")


@pytest.mark.parametrize("title", ["{}{}_w{}", "{}_{}_wave{}", "t{2}_{0}{1}"])
def test_waves_are_series(save, title):
    def survey(stem):
        titles = [title.format(stem, place, wave) for wave in (1, 2) for place in (1, 2)]
        content = f"id,{','.join(titles)}\n1,2,3,,\n2,1,,3,\n3,,,4,2\n4,,,,\n"
        return save(content), "{}, {}; {}, {}".format(*titles)

    path, listed = survey("friend")
    game = im.read_game(path)
    assert shape(game.network) == "1-2 1-3 2-3 3-4" and listed in game.doubts[0]
    path, listed = survey("net")
    with pytest.raises(im.ReadError, match=listed):
        im.read_game(path)


def test_columns_that_may_hold_more_names_are_doubted(save):
    survey = save("name,friend1,friend2,foe1,foe2\nAnn,Bob,,Cy,\nBob,Ann,Cy,,\nCy,,,Ann,\n")
    assert "foe1, foe2" in im.read_game(survey).doubts[0]


def test_a_series_that_was_read_in_part_is_shown_whole(save):
    header = "code,friend1,friend2,friend3"
    survey = save(f"{header}\n1,2,3,4\n2,4,1,\n3,4,,\n4,,,\n")
    doubt = im.read_game(survey).doubts[-1]
    assert all(title in doubt for title in header.split(",")) and not re.search(OPTION, doubt)
    game = im.read_game(survey, columns=header.split(","))
    assert shape(game.network) == "1-2 1-3 1-4 2-4 3-4" and not game.doubts


def test_a_square_survey_is_not_quietly_a_matrix(save):
    rows = "".join(f"{k},{k % 5 + 1},{20 + k},1,2\n" for k in range(1, 6))
    assert "read as a matrix" in im.read_game(save(f"code,q1,age,x,y\n{rows}")).doubts[0]


def test_an_error_carries_the_doubts_that_may_have_led_to_it(save):
    survey = save("code,friend1,friend2,adopted\n1,2,3,1\n2,3,9,0\n3,1,2,0\n")
    for files in ([survey], [survey, survey]):
        with pytest.raises(im.ReadError, match="may hold names too: code"):
            im.read_game(*files)


def test_the_values_shown_are_those_of_the_table_alone(save):
    files = save("1 2\n2 3\n3 4\n"), save("id,month\n1,2\n2,7\n", "people.csv")
    with pytest.raises(im.ReadError, match=r"are '2' \(1×\), '7' \(1×\)\. "):
        im.read_game(*files, strategy="month", unknown="drop")


def test_a_value_for_adopters_that_no_cell_holds_is_doubted():
    files = ADVICE / "ring.csv", ADVICE / "scale.csv"
    game = im.read_game(*files, strategy="smoking", adopted_values=[2, 33])
    assert "No cell holds '33'" in game.doubts[0]
    assert not im.read_game(*files, strategy="smoking", adopted_values=[2.0, "3"]).doubts


def test_sheets_are_told_apart_below_their_titles(tmp_path):
    sheets = {
        "Edges": {"source": [1, 2], "target": [2, 3]},
        "Nodes": {"id": [1, 2, 3], "adopted": [1, 0, 0]},
    }
    with pd.ExcelWriter(path := tmp_path / "survey.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False, startrow=2)
            book.sheets[name]["A1"] = "Our survey"
    game = im.read_game(path, path)
    assert shape(game.network) == "1-2 2-3" and on_a(game) == [1]


def test_each_doubt_has_its_own_warning_apart_from_the_routine_notes(save):
    survey = save("id,friend1,friend2,adopted\n1,2,99,1\n2,2,99,1\n3,1,,1\n")
    with warnings.catch_warnings(record=True, action="always") as caught:
        game = im.read_game(survey, unknown="B")
    routine, doubt = caught
    assert (routine.category, doubt.category) == (im.ReadWarning, im.DoubtWarning)
    assert "Self-loops" in str(routine.message) and "looks like" not in str(routine.message)
    assert game.doubts == (str(doubt.message),) and set(game.doubts) < set(game.notes)
    game = im.read_game(survey, **advice(game.doubts[0]))
    assert len(game.doubts) == 1 and "Everyone starts on A" in game.doubts[0]


def test_a_time_that_lets_in_everyone_with_a_value_is_doubted(save):
    files = save("1 2\n2 3\n"), save("id,month\n1,2\n2,7\n3,\n", "people.csv")
    assert "Everyone with a time" in im.read_game(*files, strategy="month", adopted_by=7).doubts[0]
    assert not im.read_game(*files, strategy="month", adopted_by=6).doubts
    assert not im.read_game(*files, strategy="month", adopted_by=6, missing=7).doubts


@pytest.mark.parametrize("code", ["99", "-9", "#NULL!", "nobody"])
@pytest.mark.parametrize("route", ["pairs", "graph", "villages"])
def test_a_hub_that_looks_like_a_code_is_doubted(code, route):
    rows = [(1, "1", "2"), (1, "2", code), (1, "3", code), (2, "1", code), (2, "4", "1")]
    links = pd.DataFrame(rows, columns=["village", "source", "target"])
    options = {"within": "village"} if route == "villages" else {}
    if route == "graph":
        links = nx.from_pandas_edgelist(links, create_using=nx.DiGraph)
    doubts = im.read_game(links, **options).doubts
    assert any(f"{code!r} was read as an agent" in doubt for doubt in doubts)


def test_a_respondent_may_have_any_id(save):
    assert not im.read_game(save("from,to\n1,0\n2,0\n0,3\n4,9\n")).doubts
    assert not im.read_game(nx.star_graph(4)).doubts


def test_a_network_with_no_link_left_is_doubted(save):
    files = save("1 2\n3 4\n"), save("id,adopted\n1,1\n3,0\n", "people.csv")
    assert "No link is left" in im.read_game(*files, unknown="drop").doubts[0]
    with pytest.warns(im.DoubtWarning, match="No link is left"):
        im.read_network(save(",a,b,c\na,0,x,0\nb,x,0,0\nc,0,0,0\n"), missing="x")


@pytest.mark.parametrize("twice", [False, True])
def test_a_code_may_be_a_real_id_in_one_village(save, twice):
    rows = "1,1,99,,99,1\n1,99,1,,30,0\n2,1,2,99,40,1\n2,2,99,,50,0\n"
    survey = save(f"village,id,friend1,friend2,age,adopted\n{rows}")
    game = im.read_game(survey, survey if twice else None, within="village", missing=99)
    assert shape(game.network) == "1_1-1_99 2_1-2_2" and "'1_99' was kept" in game.doubts[0]


def test_a_code_among_nominations_is_not_taken_for_a_respondent(save):
    survey = save("code,q1,q2,adopted\n1,2,99,1\n2,3,99,0\n3,99,,0\n")
    assert len(im.read_game(survey, survey, columns=["code", "q1", "q2"], missing=99)) == 3


def test_a_survey_is_its_own_table_by_its_respondents(save):
    survey = save("id,code,q1,q2,uses\n1,3,1,,1\n2,1,2,,0\n3,2,3,1,0\n")
    reading = {"columns": ["code", "q1", "q2"]}
    game = im.read_game(survey, **reading)
    assert "start" in game.drawn and advice(game.doubts[0]) == {"strategy": "uses"}
    for files in ([survey], [survey, survey]):
        game, table, *_ = read_all(*files, **reading, strategy="uses")
        assert on_a(game) == [3] and table.loc[3, "id"] == "1"


def test_a_column_of_adopters_among_links_is_not_passed_over(save):
    links = save("ego,alter,adopted\n1,2,1\n1,3,1\n2,3,0\n")
    for options in ({}, {"strategy": "adopted"}):
        with pytest.raises(im.ReadError, match="pass the file twice"):
            im.read_game(links, **options)
    assert im.read_game(links, strategy=False).adjacency.nnz == 6


@pytest.mark.parametrize("unknown", ["B", "drop"])
def test_respondents_who_are_never_named_are_doubted(save, unknown):
    survey = save("name,friend1,friend2,adopted\nAnn,2,3,1\nBob,1,,0\nCy,1,2,0\n")
    assert "written alike" in im.read_game(survey, unknown=unknown).doubts[0]
    survey = save("name,friend1,friend2,adopted\nAnn,Bob,Di,1\nBob,Ed,,0\n")
    assert not im.read_game(survey, unknown=unknown).doubts


@pytest.mark.parametrize("title", ["Response ID", "ResponseId"])
def test_qualtrics_as_a_frame_and_with_one_extra_row(save, title):
    assert len(im.read_game(pd.read_csv(ADVICE / "qualtrics.csv"))) == 4
    rows = f"{title},Your name,First,Second\nR_1,Ann,Bob,\nR_2,Bob,Cy,Ann\n"
    assert (
        shape(im.read_network(save(f"ResponseId,name,friend1,friend2\n{rows}"))) == "Ann-Bob Bob-Cy"
    )


@pytest.mark.parametrize("last", ["Total", "Source: our survey", "```"])
def test_a_last_row_that_is_no_agent_is_doubted(save, last):
    people = save(f"id,adopted\n1,1\n2,0\n{last},1\n", "people.csv")
    assert "row of totals" in im.read_game(save("1 2\n"), people).doubts[0]


def test_two_kinds_of_agent():
    graph = im.read_network(ADVICE / "attendance.csv", two_mode=True)
    assert sorted(graph["event 3"]) == ["3", "4"]
    assert not im.read_game(ADVICE / "attendance.csv", two_mode=False).doubts
    persons = pd.DataFrame({"person": [1, 2, 3, 4], "adopted": [1, 0, 0, 0]})
    with pytest.raises(im.ReadError, match="each agent of both kinds"):
        im.read_game(ADVICE / "attendance.csv", persons, two_mode=True)


def test_the_advice_on_unused_payoffs():
    case = next(case for case in CASES if case.get("agents") == "rstp.csv")
    table = pd.read_csv(ADVICE / "rstp.csv")
    assert "'R', 'S', 'T', 'P' were not used" in im.read_game(ADVICE / "ring.csv", table).doubts[0]
    game = im.read_game(
        ADVICE / "ring.csv", table.rename(columns=dict(zip("RSTP", "abcd", strict=True)))
    )
    assert game.payoffs[0].tolist() == case["first_payoffs"] and not game.doubts


def test_rounded_ids_are_refused_by_every_route(save, tmp_path):
    texts = [pd.read_csv(ADVICE / f"long_{name}.csv", dtype=str) for name in ("ids", "people")]
    game = im.read_game(*texts)
    assert (len(game), game.adjacency.nnz) == (4, 6)
    links = texts[0].dropna()
    links.astype(int).to_excel(tmp_path / "links.xlsx", index=False)
    short = pd.DataFrame({"source": [123456789, 5], "target": [123456790, 6]})
    short.astype("float32").to_stata(tmp_path / "links.dta", write_index=False)
    for files in (
        [links, texts[1].astype({"name": float})],
        [nx.from_pandas_edgelist(links.astype(float))],
        [tmp_path / "links.xlsx"],
        [tmp_path / "links.dta"],
        [save("from,to\n9.12346E+11,9.12347E+11\n")],
    ):
        with pytest.raises(im.ReadError, match="rounded"):
            im.read_game(*files)
    assert len(im.read_game(short.astype(float))) == 4


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    survey = {
        "name": ["Cy", "Ann", "Bob"],
        "friend1": ["Bob", "Bob", "Cy"],
        "strategy": list("BAB"),
    }
    path = tmp_path / "survey.dta"
    pd.DataFrame(survey, dtype="category").to_stata(path, write_index=False, version=version)
    game = im.read_game(path, columns=["name", "friend1"])
    assert shape(game.network) == "Ann-Bob Bob-Cy" and on_a(game) == ["Ann"]
    whole = path.read_bytes()
    for size in range(12, len(whole) // 2, 97):
        path.write_bytes(whole[:size])
        with pytest.raises(im.ReadError, match="Stata"):
            im.read_game(path)


def test_stata_with_a_label_for_nobody_or_one_label_twice(tmp_path):
    survey = pd.DataFrame({"id": [1, 2, 3], "alter": [2.0, 3.0, 99.0], "adopted": [1, 0, 0]})
    path = tmp_path / "survey.dta"
    survey.to_stata(path, write_index=False, value_labels={"alter": {99: "nobody"}})
    for game in (advised(path), im.read_game(path, unknown="drop")):
        assert shape(game.network) == "1-2 2-3" and on_a(game) == [1]
    survey.to_stata(path, write_index=False, value_labels={"id": {1: "Kim", 2: "Kim"}})
    game = advised(path)
    assert shape(game.network) == "1-2 2-3" and "labels are repeated" in game.doubts[0]


def test_what_needs_converting_gets_the_line_that_does_it(save):
    for start, line in ((b"PAR1\x15", "pyarrow.*read_parquet"), (b"$FL2@(#)", "pyreadstat.*spss")):
        with pytest.raises(im.ReadError, match=rf"{line}\(path\)\.to_csv"):
            im.read_game(save(start))
    for module, kind in (("polars.dataframe.frame", "DataFrame"), ("igraph", "Graph")):
        with pytest.raises(ValueError, match=rf"{kind}\. (Pass.*needs pyarrow|Save.*graphml)"):
            im.read_game(type(kind, (), {"__module__": module})())
    converted = nx.Graph([(1, 2, {"_igraph_index": 0}), (2, 3, {"_igraph_index": 1})])
    assert not im.read_game(converted).doubts


def test_repeated_links_add_up_beyond_their_own_type(save):
    links = pd.DataFrame({"source": [1, 1], "target": [2, 2], "weight": np.uint8([200, 100])})
    graph = nx.MultiDiGraph((1, 2, {"weight": np.uint8(value)}) for value in (200, 100))
    matrix = save("%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 2 200\n1 2 100\n")
    for given in (links, graph, matrix):
        assert weights(im.read_network(given, directed=True, weight=True)) == {(1, 2): 300}


@pytest.mark.parametrize("reading", [{"adopted_by": 3}, {"adopted_values": 3, "unknown": "drop"}])
def test_a_code_for_nobody_that_may_be_an_answer_too_is_doubted(save, reading):
    rows = "id,friend1,friend2,month\n1,2,{0},{0}\n2,3,{0},3\n3,4,,5\n4,1,2,5\n"
    game = im.read_game(save(rows.format(0)), strategy="month", missing=0, **reading)
    assert "among the adopters too" in game.doubts[0]
    assert not im.read_game(save(rows.format(99)), strategy="month", missing=99, **reading).doubts


def test_a_time_before_all_others_is_doubted(save):
    files = save("1 2\n"), save("id,year\n1,1964\n2,1966\n", "people.csv")
    assert "Nobody counts" in im.read_game(*files, strategy="year", adopted_by=2).doubts[0]


def test_a_gap_in_a_scale_is_called_no_answer():
    with pytest.raises(im.ReadError, match="'NA' for 'cal', which is no answer"):
        im.read_game(ADVICE / "ring.csv", ADVICE / "stray.csv", strategy="bought", adopted_values=1)


def test_a_hub_whose_id_stands_apart_is_doubted(save):
    rows = "id,friend1,friend2\n1,2,{0}\n2,3,{0}\n3,{0},\n4,1,\n"
    assert shape(advised(save(rows.format(996)), strategy=False).network) == "1-2 1-4 2-3"
    assert not im.read_game(save(rows.format(6))).doubts


def test_a_number_that_is_spelt_in_two_ways(save):
    links = save("person,event\n1,1\n1.0,2.0\n2,2\n")
    assert len(im.read_network(links, two_mode=True)) == 4
    survey = save("id,friend1,friend2,adopted\n1,2.0,none,1\n2,3.0,1,0\n3,,none,0\n")
    assert "'2.0', '2'" in im.read_game(survey, unknown="drop").doubts[0]
    assert shape(im.read_game(survey, missing="none").network) == "1-2 2-3"


def test_payoffs_in_a_survey_that_is_passed_once_are_not_passed_over(save):
    survey = save("id,friend1,friend2,a,b,c,d\n1,2,3,3,0,2,2\n2,3,,3,0,2,2\n3,,,3,0,2,2\n")
    for options in ({}, {"strategy": False}):
        assert "pass it twice" in im.read_game(survey, **options).doubts[0]
    assert im.read_game(survey, survey).drawn == ("start",)
