"""Statistics, verdicts and result files."""

import csv
import io

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.games import IDENTITY, contrary, two_pairs
from scipy import stats

import imitlib as im
from imitlib import plots, study
from imitlib.study import _files


def results_with(by, levels, noise=0.001):
    """A made-up sweep, in which each method's incentive at each point is known."""
    rng = np.random.default_rng(0)
    rows = [
        {
            by: point,
            "seed": 100 * point + game,
            "method": method,
            "incentive": value,
            "total": value,
        }
        for point, means in levels.items()
        for game in range(40)
        for method, mean in means.items()
        for value in [mean + noise * rng.normal()]
    ]
    return pd.DataFrame(rows)


def test_intervals_agree_with_scipy():
    results = results_with("n", {10: {"ipro": 1, "deg": 2}}, noise=0.5)
    ipro, deg = (results.query("method == @m")["incentive"].to_numpy() for m in ("ipro", "deg"))
    mean, pair = study.means(results, "n").iloc[0], study.paired(results, "n").iloc[0]
    assert (mean.ci_low, mean.ci_high) == pytest.approx(
        stats.ttest_1samp(ipro, 0).confidence_interval()
    )
    assert (pair.ci_low, pair.ci_high) == pytest.approx(
        stats.ttest_rel(ipro, deg).confidence_interval()
    )
    relative = study.relative_to_best(results, "n")["mean"].tolist()
    assert relative == pytest.approx([0, 100 * (deg.mean() / ipro.mean() - 1)])
    ratio = study.ratio(results, "n", "deg", "ipro").iloc[0]
    resampled = stats.bootstrap(
        (deg, ipro), lambda x, y: x.mean() / y.mean(), paired=True, random_state=0, n_resamples=2000
    )
    assert (ratio.ci_low, ratio.ci_high) == pytest.approx(resampled.confidence_interval, rel=0.05)


def test_differences_between_grid_points_do_not_widen_an_interval():
    row = study.summary_table({"size": results_with("n", {10: {"ipro": 1}, 20: {"ipro": 3}})}).iloc[
        0
    ]
    assert 1.999 < row.ci_low < row["mean"] < row.ci_high < 2.001 and row.paper == 0.046


def test_unproven_games_stay_in_as_bounds():
    table = pd.DataFrame({"n": 9, "seed": [1, 2], "method": "ipro", "total": 3.0})
    gap = study.above_optimum(table.assign(lower_bound=[2, 1], upper_bound=[2, 2]), "n").iloc[0]
    assert (gap["mean"], gap["at_most"]) == pytest.approx((50, 100))


@pytest.mark.parametrize(
    ("last", "verdict"), [(3, "replicates"), (9, "does not replicate"), (5, "undecided")]
)
def test_verdicts_follow_the_data(last, verdict):
    results = results_with("n", {10: {"uniform": 5, "ipro": 1}, 99: {"uniform": last, "ipro": 1}})
    assert study.judge_claims({"uniform": results})["verdict"].tolist() == ["replicates", verdict]


@pytest.mark.parametrize(
    ("iro", "verdict"),
    [
        (0.119, "replicates"),
        (0.116, "replicates"),
        (0.117 / 1.02, "undecided"),
        (0.11, "does not replicate"),
    ],
)
def test_only_a_rule_that_is_cheaper_beyond_the_margin_refutes_best(iro, verdict):
    paper = {"rand": 0.143, "deg": 0.12, "ipo": 0.131, "ime": 0.121, "ipro": 0.117}
    results = results_with("variance", {1: paper | {"iro": iro, "optimal": iro - 0.003}})
    best = study.judge_claims({"variance": results}).iloc[0]
    assert best.verdict == verdict and "IPRO ÷ IRO at variance = 1" in best.evidence


@pytest.mark.parametrize(
    ("above", "verdict"), [(1.08, "replicates"), (1.1, "undecided"), (1.12, "does not replicate")]
)
def test_near_optimal_has_a_margin(above, verdict):
    levels = dict.fromkeys(im.METHODS[:6], 0.117) | {"optimal": 0.117 / above}
    claims = study.judge_claims({"variance": results_with("variance", {1: levels})})
    assert claims["verdict"][1] == verdict


@pytest.mark.parametrize(
    ("name", "by"), [("size", "n"), ("connectivity", "degree"), ("variance", "variance")]
)
def test_the_papers_own_table_passes_the_rule(name, by):
    column = pd.read_csv(study.INPUTS / "paper_table.csv").query("study == @name")
    levels = dict(zip(column["method"], column["paper"], strict=True))
    claims = study.judge_claims({name: results_with(by, {1: levels}, noise=0)})
    is_trend = claims["claim"].str.startswith("Denser")  # one point cannot show it
    assert claims["verdict"].tolist() == np.where(is_trend, "undecided", "replicates").tolist()


def test_looking_ahead_finds_the_cheap_hub_that_ipro_passes_over():
    game = im.random_game(100, 6, seed=34957670542772, family="scale-free", components="largest")
    ipro, best = (im.targeted_rewards(game, method).total for method in ("ipro", "optimal"))
    assert study.lookahead_total(game, 1) == pytest.approx(ipro) and ipro > 10 * best
    assert study.lookahead_total(game, 8) == pytest.approx(best)


def test_the_printed_formulas():
    payoffs = [[[5, 0], [0, 1]], [[2, 0], [0, 1]], [[1, 0], [3, 4]], [[1, 0], [4, 5]]]
    game = im.Game(nx.Graph([(0, 1), (1, 2), (1, 3)]), payoffs, "AABB")
    totals = [
        study.greedy_total(game, formula=f) for f in ("corrected", "max", "undivided", "printed")
    ]
    assert totals == pytest.approx([1 / 3, 2 / 3, 1, 2], abs=1e-6)


def test_sampled_checks_can_fail():
    assert not any(study.check_sampled_orders(contrary(), {0: 2, 4: 2}, 200, 0).values())
    assert all(study.check_sampled_orders(two_pairs(), 0.1, 20, 0).values())


def test_only_the_guaranteed_plan_survives_wrong_payoffs():
    game = im.random_game(300, 8, components="largest")
    price = study.price_of_guarantees(game, [0.05], trials=10, effort=0.01).iloc[0]
    assert price["plain fails"] > 0 == price["guaranteed fails"]
    assert price["guaranteed total"] > price["plain total"]


def test_a_saved_plan_keeps_names_as_text_and_still_works():
    game = im.Game(nx.path_graph(["=1+1", "007", "Zoë, Jr", "@x"]), IDENTITY, "AABB")
    text = _files.plan_as_csv(game.strategies, im.targeted_rewards(game))
    rows = list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))
    assert [row["agent"] for row in rows] == ["'=1+1", "007", "Zoë, Jr", "'@x"]
    assert [row["step"] for row in rows] == ["", "", "1", "1"]
    assert (im.equilibrium(game, [float(row["reward"]) for row in rows]) == "A").all()


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "table.csv"
    path.write_text("old")
    monkeypatch.setattr(_files.os, "replace", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        _files.write_atomically(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_results_in_format_1_open(tmp_path):
    (tmp_path / "size.csv").write_text("n,method,incentive\n10,ipro,0.25\n")
    (tmp_path / "size.json").write_text(
        '{"format": 1, "seed": 3, "quick": false, "parameters": {}}'
    )
    table, record = study.read_results(tmp_path / "size.csv")
    assert (table.values.tolist(), record["seed"]) == ([[10, "ipro", 0.25]], 3)
    (tmp_path / "size.json").write_text('{"format": 2}')
    with pytest.raises(ValueError, match="newer imitlib"):
        study.read_results(tmp_path / "size.csv")


@pytest.mark.parametrize(
    ("given", "expected"),
    [("10, 20", [10, 20]), ("[0.5]", [0.5]), (7, [7]), ("deg,ipro", ["deg", "ipro"])],
)
def test_lists_can_be_passed_as_text(given, expected):
    assert study.listed(given) == expected


@pytest.mark.parametrize(
    ("start", "words"),
    [("AAAA", "Everyone plays A"), ("BBBB", "Everyone plays B"), ("AABB", "nobody on A to copy")],
)
def test_games_with_nothing_to_plan_are_explained(start, words):
    assert words in study.why_no_plan(im.Game(nx.Graph([(0, 1), (2, 3)]), IDENTITY, start))
    assert study.why_no_plan(two_pairs()) == ""


def test_plots_show_the_plan_and_leave_names_unparsed():
    names = ["$x^$", r"$\bad$", "Cy", "Di"]
    plan = im.targeted_rewards(im.Game(nx.path_graph(names), IDENTITY, "AABB"))
    figure, axes = plt.subplots(1, 5)
    plots.draw_plan(plan, 0, axes[0])
    plots.draw_plan(plan, 1, axes[1])
    assert plots.draw_spread(plan, axes[2]) is axes[2]
    plots.plot_rewards(plan, ax=axes[3])
    plots.plot_adoption(plan, axes[4])
    figure.savefig(io.BytesIO())
    plt.close(figure)

    def drawn(ax):
        return {dots.get_label(): len(dots.get_offsets()) for dots in ax.collections[1:]}

    assert drawn(axes[0]) == {"plays A": 2, "plays B": 2}
    assert drawn(axes[1]) == {"paid": 1, "plays A": 4}
    assert [text.get_text() for text in axes[2].texts] == names
    assert [label.get_text() for label in axes[3].get_yticklabels()] == [names[1]]
    assert axes[4].lines[0].get_ydata().tolist() == [2, 4]


def test_best_responders_and_own_methods_have_a_look_of_their_own():
    game = two_pairs().replace(rules=["imitation"] * 3 + ["best response"])
    labels = plots.draw_game(game).get_legend_handles_labels()[1]
    assert labels == ["plays A", "plays B", "plays B, best-responds"]
    table = pd.DataFrame({"x": 1, "method": ["mine", "yours", "ipro"], "mean": 1.0})
    lines = plots.plot_methods(table, "x").lines
    assert [line.get_label() for line in lines] == ["mine", "yours", "IPRO"]
    assert len({line.get_color() for line in lines}) == 3
    plt.close("all")


def test_an_animation_runs_from_the_start_to_the_end(tmp_path):
    ax, titles = plt.subplots()[1], []
    film = plots.animate_plan(im.targeted_rewards(two_pairs()), ax)
    film.save(
        tmp_path / "x.gif", "pillow", progress_callback=lambda *_: titles.append(ax.get_title())
    )
    plt.close("all")
    assert list(dict.fromkeys(titles)) == [
        "Paid 0: 2 of 4 on A",
        *(f"Paid ε: {count} of 4 on A" for count in (2, 3, 4)),
    ]


def test_a_plan_is_shown_as_a_person_would_write_it():
    game = im.Game(nx.path_graph(7), IDENTITY, "AABBBBB").replace(payoffs=np.eye(2) * 2 / 3)
    plan = im.targeted_rewards(game)
    assert plan._repr_html_().startswith('<div class="tex2jax_ignore mathjax_ignore">')
    assert "e-0" not in plan._repr_html_() and "0.3333" in plan._repr_html_()
    assert study.payments(plan)["reward"].iloc[0] == "0.3333" != str(plan.rewards.max())
    assert "total ε, 0 agents paid, 1 given a token" in repr(im.targeted_rewards(two_pairs()))
    assert "Pay next to nothing" in study.describe_plan(im.targeted_rewards(two_pairs()))


def test_every_order_is_checked_for_cycles_too():
    pennies = im.Game(nx.path_graph(2), [IDENTITY, [[0, 1], [1, 0]]], "AA", rules="best response")
    assert [study.converts_in_every_order(pennies, reward) for reward in (0, 2)] == [False, True]
    assert not study.converts_in_every_order(two_pairs(), 0)


def test_the_factors_multiply_to_the_mean_incentive():
    parts = study.sweep(study.Anatomy(), {"n": 30}, 20, jobs=1)
    share, price, converts = study.cost_factors(parts, "n").iloc[0]
    assert share * price / converts == pytest.approx(parts["total"].mean() / 30)
    assert 0 < parts["spare"].sum() < parts["total"].sum() / 2


def test_files_are_replaced_together_or_not_at_all(tmp_path, monkeypatch):
    paths, replace = [tmp_path / name for name in "abc"], _files.os.replace
    paths[0].write_text("old")

    def locked(draft, path):
        if path.name == "c":
            raise PermissionError("in use")
        replace(draft, path)

    monkeypatch.setattr(_files.os, "replace", locked)
    with pytest.raises(PermissionError):
        _files.write_together(dict.fromkeys(paths, "new"))
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a": "old"}


def test_a_users_own_studies_get_rows_and_none_of_the_papers_numbers():
    mine = results_with("degree", {4: {"ipro": 1, "my_rule": 2}, 8: {"ipro": 3, "my_rule": 4}})
    gaps = mine.drop(columns="incentive").assign(agents=10)
    summary = study.summary_table({"mine": mine, "uniform": gaps})
    assert summary["study"].tolist() == ["mine"] * 2 + ["uniform"] * 2
    assert summary["mean"].tolist() == pytest.approx([2, 3, 0.2, 0.3], abs=1e-3)
    assert (summary["ci_high"] - summary["mean"]).max() < 1e-3 and summary["paper"].isna().all()
    assert list(study.side_by_side(summary)) == ["method", "mine", "uniform"]
    beside = study.summary_table({"mine": mine, "uniform": mine, "connectivity": mine})
    assert beside["study"].unique().tolist() == ["connectivity", "mine"]
    assert beside["paper"].notna().tolist() == [True, False, False, False]
    with pytest.raises(ValueError, match="'mine' needs the columns method and total"):
        study.summary_table({"mine": mine.drop(columns="method")})


def test_typeset_tables_escape_names(tmp_path):
    table = pd.DataFrame({"a_b & c": ["[50%] #1 {x|y}", r"~^\$"], "mean": ["1 ± 2", 3]})
    with plt.rc_context():
        study.Notebook(out=tmp_path).save_typeset("x", table)
    lines = (tmp_path / "data/x.tex").read_text("utf-8").splitlines()
    assert lines[2] == r"a\_b \& c & mean \\"
    assert lines[4] == r"{[}50\%] \#1 \{x$|$y\} & 1 $\pm$ 2 \\"
    assert lines[5] == r"\textasciitilde{}\textasciicircum{}\textbackslash{}\$ & 3 \\"
    assert r"{x\|y}" in (tmp_path / "data/x.md").read_text("utf-8")


def test_the_first_margins_are_stricter():
    levels = dict.fromkeys(im.METHODS[:6], 0.117) | {"iro": 0.116, "optimal": 0.11}
    claims = study.judge_claims({"variance": results_with("variance", {1: levels}, noise=0)})[:2]
    assert set(claims["verdict"]) == {"replicates"}
    assert set(claims["first_verdict"]) == {"does not replicate"}
