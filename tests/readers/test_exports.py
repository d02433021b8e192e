"""Exports of survey tools are read truly, doubted, or refused with a recipe that works."""

import re
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.reading import advice, advised, on_a, shape

import imitlib as im
from imitlib import study
from imitlib._readers.reading import read_all

pytestmark = pytest.mark.filterwarnings("ignore::imitlib.ReadWarning")

ROOT = Path(__file__).parents[2]
RECIPES = (ROOT / "docs/recipes.md").read_text("utf-8")
TICKS = [f"friends___{agent}" for agent in range(1, 9)]


@pytest.fixture(autouse=True)
def among_the_exports(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/files/exports", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def is_true(game):
    links = "1-2 1-3 2-4 3-4 4-5 5-6 5-7 6-8 7-8"
    return shape(game.network) == links and on_a(game) == [1, 4, 6] and not game.doubts


def stata(columns, **labels):
    pd.DataFrame(columns).to_stata("made.dta", write_index=False, value_labels=labels)
    return "made.dta"


@pytest.mark.parametrize(
    ("files", "columns", "recipe"),
    [
        (["odk-repeat.csv", "odk-main.csv"], None, "A repeat group of ODK"),
        (["odk-repeat.csv"], ["PARENT_KEY", "friend_id"], "A repeat group of ODK"),
        (["kobo.xlsx"], None, "A repeat group of Kobo"),
        (["friends", "kobo.xlsx"], ["_parent_index", "friend_id"], "A repeat group of Kobo"),
        (["friends", "kobo.xlsx"], None, "A repeat group of Kobo"),
        (["redcap-repeat.csv"] * 2, ["record_id", "friend_id"], "A repeating instrument of REDCap"),
        (["redcap-repeat.csv"], ["record_id", "friend_id"], "A repeating instrument of REDCap"),
        (["redcap-repeat.csv"], None, "A repeating instrument of REDCap"),
        (["redcap-checkbox.csv"], ["record_id", *TICKS], "A roster of ticks"),
        (["redcap-checkbox.csv"], None, "A roster of ticks"),
    ],
)
def test_what_needs_a_join_is_refused_with_a_recipe_that_works(files, columns, recipe):
    files = [pd.read_excel("kobo.xlsx", own) if own == "friends" else own for own in files]
    for missing in (None, [0]):
        with pytest.raises(im.ReadError, match=f'"{recipe}" in docs/recipes.md'):
            im.read_game(*files, columns=columns, missing=missing)
    start, *_ = re.findall(r"(?s)```python\n(.*?)```", RECIPES)
    steps = re.search(rf"(?s)## {recipe}\n.*?```python\n(.*?)```", RECIPES)[1]
    Path("links.csv").unlink()
    Path("people.csv").unlink()
    exec(start + steps, {})
    assert is_true(im.read_game("links.csv", "people.csv"))


def test_repeats_that_need_no_join_are_still_read():
    game = im.read_game("redcap-repeat.csv", "people.csv", columns=["record_id", "friend_id"])
    assert game.adjacency.nnz == 18
    keyed = pd.DataFrame({"PARENT_KEY": ["a", "b"], "friend": ["b", "c"], "KEY": ["a/1", "b/1"]})
    assert shape(im.read_network(keyed, columns=["PARENT_KEY", "friend"])) == "a-b b-c"


def test_a_respondent_beside_one_series():
    for files in (["record-id.csv"], ["record-id.csv"] * 2):
        assert is_true(im.read_game(*files))
    assert shape(im.read_network("mentors.csv")) == "u-v u-w v-w"


def test_adopted_heads_a_column_unless_its_like_stands_below(save):
    assert on_a(im.read_game(save("1 2\n"), save("who,adopted\n1,1\n2,0\n", "t.csv"))) == [1]
    assert on_a(im.read_game(save("1 2\n"), save("1,adopted\n2,not adopted\n", "t.csv"))) == [1]


def test_lists_of_names_are_not_advised_as_missing():
    with pytest.raises(im.ReadError) as refusal:
        im.read_game("odk-multi.csv")
    assert not re.search("missing=|unknown=", str(refusal.value))
    assert is_true(advised("odk-multi.csv"))


def test_a_missing_payoff_is_not_planned_on():
    assert im.read_game("links.csv", "coded-payoff.csv").payoffs[0, 0, 0] == -9
    for missing in ([-9], "<0"):
        with pytest.raises(im.ReadError, match="payoff a of 1 is empty or listed in missing="):
            im.read_game("links.csv", "coded-payoff.csv", missing=missing)


def test_a_zero_for_nobody_remains_a_payoff(save):
    survey = save("id,friend1,friend2,adopted,a,b,c,d\n1,2,0,1,2,0,0,1\n2,1,0,0,2,0,0,1\n")
    game = im.read_game(survey, missing=0)
    assert game.payoffs[0].tolist() == [[2, 0], [0, 1]] and "kept as a payoff" in game.doubts[0]


def test_the_result_has_groups_times_and_columns_without_codes(save):
    links = save("side,ego,alter\nnorth_east,1,2\nnorth_west,1,99\nnorth_west,1,3\n")
    rows = "north_east,1,4,99\nnorth_west,1,99,5\n007,99,2,1\n"
    people = save(f"side,id,year,fee\n{rows}", "people.csv")
    options = {"strategy": "year", "adopted_by": 3, "missing": 99, "unknown": "B"}
    found = read_all(links, people, within="side", **options)
    assert found.groups.tolist() == ["north_east"] * 2 + ["north_west"] * 2 + ["007"]
    assert found.times.dropna().to_dict() == {"north_east_1": 4, "7_99": 2}
    assert found.columns["fee"].tolist() == ["", "", "5", "", "1"]
    assert found.columns["id"]["7_99"] == "99"


def test_groups_from_the_table_alone():
    people = pd.read_csv("people.csv").assign(Village=list("xxxxyyyy"))
    for network in ("links.csv", im.read_network("links.csv")):
        found = read_all(network, people, within="village")
        assert is_true(found.game) and found.groups.sort_index().tolist() == list("xxxxyyyy")
    with pytest.raises(im.ReadError, match="the links need that column too"):
        im.read_game("links.csv", pd.concat([people, people]), within="village")


def test_replacing_a_part_forgets_the_notes_on_it_but_settling_does_not():
    game = im.read_game("links.csv", "redcap-labels.csv")
    assert game.drawn == im.settle(game).drawn == ("payoffs", "start")
    assert game.replace(rules="best response").notes == game.notes
    paid = game.replace(payoffs=np.eye(2))
    assert paid.drawn == ("start",) and paid.doubts == game.doubts
    assert not any("payoffs" in note for note in paid.notes)
    both = paid.replace(strategies="AB" * 4)
    assert both.drawn == both.doubts == () and "both directions" in both.notes[0]
    assert game.drawn == ("payoffs", "start")
    launch = im.targeted_rewards(game, pioneers=1)
    assert launch.game.drawn == game.drawn


@pytest.mark.parametrize("comments", [None, True])
def test_a_comment_mark_inside_quotes_is_text(save, comments):
    game = im.read_game("quoted-hash.csv", comments=comments)
    assert game.adjacency.nnz == 12 and not game.doubts
    mixed = save('# a "remark\nfrom,to,note\n"# 1",b,"x ""y""\n% z"\n# more"\nb,c,x\n')
    assert shape(im.read_network(mixed, comments=comments)) == "# 1-b b-c"
    spaced = save('a "b # 2" # a remark\nc a\n')
    assert shape(im.read_network(spaced, comments=comments)) == "a-b # 2 a-c"


@pytest.mark.parametrize(
    ("text", "items"),
    [
        ("Refused (do not read)", ["Refused (do not read)"]),
        ("(blank),[other] x,farmers'", ["(blank)", "[other] x", "farmers'"]),
        ("(none)", ["(none)"]),
        ("(0, 2)", [0, 2]),
        ("['a', 1.5]", ["a", 1.5]),
    ],
)
def test_a_parameter_keeps_the_brackets_of_its_items(text, items):
    assert study.listed(text) == items


def test_a_start_is_not_drawn_quietly_beside_a_table():
    files = "links.csv", "redcap-labels.csv"
    title = "Uses the stove (choice=Yes)"
    assert title in im.read_game(*files).doubts[0]
    assert not im.read_game(*files, strategy=False).doubts
    assert is_true(im.read_game(*files, strategy=title, adopted_values="Checked"))


def test_the_status_of_qualtrics_is_not_adoption():
    game = im.read_game("qualtrics-preview.csv")
    assert "start" in game.drawn and "a preview" in game.doubts[0] and "'Q5'" in game.doubts[1]
    game = im.read_game("qualtrics-preview.csv", strategy="Q5", adopted_values=1)
    assert on_a(game) == ["bem", "cal", "eli"] and "(lines 4)" in game.doubts[0]


def test_a_guessed_start_is_doubted():
    people = pd.read_csv("people.csv").rename(columns={"adopted": "Status"})
    assert on_a(game := im.read_game("links.csv", people)) == [1, 4, 6]
    assert is_true(im.read_game("links.csv", people, **advice(game.doubts[0])))


def test_lists_of_columns_are_whole_and_spelt_as_in_the_file():
    noise = {f"Item_{chr(97 + k % 26)}{chr(97 + k // 26)}": [0, 1] * 4 for k in range(140)}
    people = pd.DataFrame(noise | {"Takeup_Survey": [0, 1, 2, 9] * 2, "ID": range(1, 9)})
    for files, options in (
        (["links.csv", people], {}),
        ([people], {}),
        ([people], {"columns": "x"}),
    ):
        with pytest.raises(im.ReadError, match="'Takeup_Survey'"):
            im.read_game(*files, **options)
    twice = pd.read_csv("people.csv").assign(Has_Adopted=1)
    with pytest.raises(im.ReadError, match="'adopted', 'Has_Adopted'"):
        im.read_game("links.csv", twice)
    relations = {f"Asks_{letter}": [0, 1] * 5 for letter in "abcdefghij"}
    assert "'Asks_j'" in im.read_game(pd.read_csv("links.csv").assign(**relations)).doubts[0]


def test_any_column_that_splits_the_links_is_doubted_and_can_be_chosen_from():
    files = "redcap-events.csv", "people.csv"
    columns = ["record_id", "friend_id"]
    doubt = im.read_game(*files, columns=columns).doubts[0]
    assert advice(doubt) == {"weight": "baseline_arm_1"}
    assert is_true(im.read_game(*files, columns=columns, **advice(doubt)))


def test_kinds_by_number_beside_weights_and_in_a_graph():
    columns = {"source": [1, 1, 2, 2], "target": [2, 3, 3, 4], "Visit": [1, -1, 1, -1]}
    links = pd.DataFrame(columns | {"hours": [1.5, 2, 3, 4], "home": list("xxyy")})
    for given in (links, nx.from_pandas_edgelist(links, edge_attr=True)):
        (doubt,) = im.read_game(given, weight="hours").doubts
        assert "'Visit 1', 'Visit -1'" in doubt and "home" not in doubt
        assert shape(im.read_network(given, weight="Visit -1")) == "1-3 2-4"
    assert not im.read_game(links[["source", "target", "home"]]).doubts


def test_kinds_among_nominations(save):
    survey = save("id,sweep,friend1,friend2\n1,old,2,3\n2,old,1,\n1,new,2,\n3,new,2,\n")
    assert "weight='old'" in im.read_game(survey).doubts[-1]
    assert shape(im.read_network(survey, weight="new")) == "1-2 2-3"


@pytest.mark.parametrize(
    "options",
    [
        {"drop_zeros": True, "missing": [9]},
        {"drop_zeros": True, "missing": "Refused"},
        {"weight": "tie", "missing": [9]},
        {"weight": True, "missing": "Refused"},
        {"weight": "Friend"},
        {"weight": "tie 1"},
        {"missing": ["Not a friend", 9]},
    ],
)
def test_stata_links_by_number_or_label(options):
    game = im.read_game("labelled-ties.dta", **options)
    assert shape(game.network) == "1-2 1-4 3" and not game.doubts


def test_stata_yes_and_no_keep_their_meaning_whatever_is_stored():
    links = {"source": [1, 2], "target": [2, 3], "tie": [1, 2]}
    assert shape(im.read_network(stata(links, tie={1: "yes", 2: "no"}), weight=True)) == "1-2 3"


def test_stata_names_by_number():
    survey = {"id": [1, 2, 3], "friend1": [2, 3, 99], "friend2": [99, 1, 99]}
    names = {1: "Ann", 2: "Bob", 3: "Cy", 99: "Nobody at all"}
    path = stata(survey, id=names, friend1=names, friend2=names)
    assert shape(im.read_network(path, missing=99)) == "Ann-Bob Bob-Cy"
    assert shape(im.read_network("namesakes.dta")) == "1-2 2-3 3-4"
    with pytest.raises(im.ReadError, match="rounded"):
        im.read_network("rounded-ids.dta")


def test_stata_answers_and_payoffs_by_number():
    options = {"strategy": "use", "adopted_values": [2, 3], "unknown": "drop"}
    assert list(im.read_game("labelled-code.dta", missing=[99], **options).agents) == [1, 2, 3, 6]
    assert on_a(im.read_game("labelled-code.dta", strategy="use", adopted_values=99)) == [4, 5]
    timed = im.read_game("labelled-code.dta", strategy="use", adopted_by=2)
    assert on_a(timed) == [1, 2, 6] and "Don't know" in timed.doubts[0]
    people = stata(pd.read_csv("coded-payoff.csv"), a={-9: "Refused"})
    with pytest.raises(im.ReadError, match="listed in missing="):
        im.read_game("links.csv", people, missing=-9)


def test_stata_years_gaps_and_text():
    game = im.read_game("years.dta", strategy="year", adopted_by=2003)
    assert on_a(game) == [1, 2, 5] and not game.doubts
    timed = {"strategy": "year", "adopted_by": 3}
    assert "Adopted, year unknown" in im.read_game("extended-missing.dta", **timed).doubts[0]
    assert not im.read_game("extended-missing.dta", **timed, missing=".a").doubts
    scale = {"strategy": "year", "adopted_values": [1, ".a"], "unknown": "B"}
    assert on_a(im.read_game("extended-missing.dta", **scale)) == [1, 4]
    assert "Иван" in im.read_network("cyrillic.dta", encoding="cp1251")
    assert "encoding=" in im.read_game("cyrillic.dta").notes[0]
    with pytest.raises(im.ReadError, match="not a known encoding"):
        im.read_game("cyrillic.dta", encoding="cp12510")


def test_scores_are_not_quietly_taken_for_names():
    rng = np.random.default_rng(0)
    scores = {f"math{k}": rng.integers(1, 60, 60) for k in (1, 2)}
    pupils = pd.DataFrame(
        {"student_id": range(1, 61), "friend_id": np.roll(range(1, 61), 1)} | scores
    )
    assert im.read_network(pupils).number_of_edges() == 60
    assert "may be other numbers" in im.read_game(pupils.drop(columns="friend_id")).doubts[0]


def test_a_code_hides_no_kinds_and_drops_no_link_quietly_for_a_fact_about_an_agent():
    links = pd.DataFrame({"source": [1, 1, 2, 2, 3, 3], "target": [2, 3, 3, 4, 4, 1]})
    rounds = links.assign(round=[1, 2, 1, 2, -9, 1])
    assert "'round 1', 'round 2'" in im.read_game(rounds, missing=-9).doubts[0]
    sexes = links.assign(ego_sex=["M", "M", "F", "F", -9, -9])
    assert "about an agent" in im.read_game(sexes, missing=-9).doubts[0]
    both = links.assign(wave=[1, 2] * 3, rel=["kin"] * 3 + ["work"] * 3)
    assert "any one of them" in im.read_game(both, weight=["wave 1", "kin"]).doubts[0]


def test_kinds_beside_each_nomination_and_one_wave_of_nominations(save):
    rows = "1,2,3,kin,work\n2,3,1,work,kin\n3,4,1,kin,work\n4,,,,\n"
    survey = save(f"id,friend1,friend2,friend1_rel,friend2_rel\n{rows}")
    assert shape(advised(survey, strategy=False).network) == "1-2 3-4"
    waves = save("record_id,event,friend1,friend2\n1,pre,2,3\n2,pre,3,\n1,post,2,\n2,post,1,\n")
    assert not im.read_game(waves, weight="pre").doubts


def test_stata_labels_that_are_numbers_and_a_labelled_lack_of_an_answer():
    people = {"id": range(1, 9), "visits": [1, 2, 3, 4] * 2, "adopted": [0, 1, 1, 9] * 2}
    labels = {"visits": {1: "0", 2: "1", 3: "2", 4: "More"}, "adopted": {0: "No", 1: "Yes", 9: "?"}}
    path = stata(people, **labels)
    game = im.read_game("links.csv", path, strategy="visits", adopted_values=[2, 4])
    assert on_a(game) == [3, 7] and "No cell holds '4'" in game.doubts[0]
    assert len(im.read_game("links.csv", path, unknown="drop")) == 6
