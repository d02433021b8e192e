"""What notebooks 10 to 14 and the README's second part say is what the committed data show."""

import re

import networkx as nx
import numpy as np
import pytest
from helpers.findings import ROOT, assert_says, cells, data

import imitlib as im
from imitlib import study

NOTEBOOKS = ["10", "11", "12", "13", "14"]
MATCHING = [[1, 0], [0, 1]]
SAME = 1e-6  # totals that differ by less count as equal


def observed_totals():
    return data("observed").pivot(
        index=["family", "share", "seed"], columns="method", values="total"
    )


def against_ipro(results, rule):
    pairs = study.paired(results, "family", "total", first=rule)
    return pairs.set_index(["method", "versus"]).loc[(rule, "ipro"), :]


def variables_of(number, until, **parameters):
    """Run a notebook's code with other parameters, until it has set the variable `until`."""
    variables = {}
    for cell in cells(number):
        if cell.cell_type == "code" and until not in variables:
            exec(cell.source, variables)
            if "parameters" in cell.metadata.get("tags", ()):
                variables.update(parameters, jobs=1)
    return variables


@pytest.mark.parametrize("number", NOTEBOOKS)
def test_a_notebook_opens_with_its_question_and_answer(number):
    title, _, answer, *_ = cells(number)[0].source.split("\n\n")
    assert title.endswith("?") and answer.startswith("**")
    assert len(re.findall(r"\.(?:\*\*)?(?: |$)", answer)) <= 3


def test_10_the_example():
    printed = "".join(
        out.get("text", "") for cell in cells("10") for out in cell.get("outputs", ())
    )
    start = re.search(r"at the start: (\d+)\. Without rewards: 0\.", printed)
    plan = re.search(r"60 of 60 agents end on A, (\d+) paid to stay, (\d+) may leave", printed)
    assert_says(
        "10",
        f"all {start[1]} adopters can be lost",
        f"pays only {plan[1]} of them to stay. It lets {plan[2]} others leave",
    )


def test_10_planning_at_once_is_cheaper_than_holding_everyone():
    means = observed_totals().groupby(["family", "share"]).mean()
    search = means["search"].unstack("family")
    hold = means["hold everyone"].unstack("family")
    assert (search.diff().dropna() < 0).all(axis=None)
    assert hold.loc[0.02].tolist() == pytest.approx(search.loc[0.02].tolist(), rel=0.01)
    assert (search < hold).drop(0.02).all(axis=None)
    assert (means["ipro"] - means["search"]).between(0, 1).all()
    assert set((hold - search).idxmax()) == {0.3}
    times = (hold / search).loc[0.3]
    assert_says(
        "10",
        f"to stay takes {times['geometric']:.0f} times the total reward of our plan on the paper's "
        f"networks, and {times['scale-free']:.0f} times where",
        f"falls from {search['geometric'][0.02]:.1f} with a single adopter to "
        f"{search['geometric'][0.7]:.1f} when 70% start on A",
        f"it costs {hold['geometric'][0.3]:.1f} against the search's "
        f"{search['geometric'][0.3]:.1f} on geometric networks, and {hold['scale-free'][0.3]:.0f} "
        f"against {search['scale-free'][0.3]:.1f} on scale-free ones",
    )


def test_10_waiting_is_a_bad_bet():
    totals = observed_totals()
    extra = totals["settle first"] - totals["search"]
    dearer = extra[extra > SAME]
    cheaper = extra[extra < -SAME]
    always_lost = extra.isna().groupby("share").all()
    assert always_lost[always_lost].index.tolist() == [0.02, 0.05, 0.1]
    assert_says(
        "10",
        "With 10% adopters or fewer, A died out every time",
        f"Of {len(extra)} games, waiting loses {extra.isna().sum()} outright",
        f"It makes {len(dearer)} dearer, by {dearer.mean():.1f} on average, and {len(cheaper)} "
        f"cheaper, by only {-cheaper.mean():.1f}",
    )


def test_10_it_matters_who_the_pioneers_are():
    ways = ["chosen", "most neighbours", "at random"]
    means = data("pioneers").query("pioneers == 3").groupby("family")[ways].mean()
    chosen = 1 - means["chosen"] / means["at random"]
    hubs = 1 - means["most neighbours"] / means["at random"]
    assert_says(
        "10",
        f"save {chosen['geometric']:.0%} on geometric networks and {chosen['scale-free']:.0%} on",
        f"does nearly as well, and saves {hubs['scale-free']:.0%}",
        f"that shortcut saves only {hubs['geometric']:.0%}",
    )


def test_11_temptation_weighs_most():
    costs = data("dilemmas").pivot_table("incentive", "S", "T")
    by_temptation = (costs[2] - costs[0]).mean()
    by_loss = (costs.loc[-1] - costs.loc[1]).mean()
    assert 1.7 < by_temptation / by_loss < 2
    assert costs.loc[1, 0] < SAME
    for axis in (0, 1):  # no jump: a step of a quarter changes the cost by little
        assert costs.diff(axis=axis).abs().max(axis=None) < 0.1
    assert_says(
        "11",
        "nearly twice as much",
        f"costs {costs.loc[-1, 2]:.2f} for each agent in the harshest",
        f"adds {by_temptation:.2f} to the mean incentive, while lowering $S$ by 2 adds "
        f"{by_loss:.2f}",
    )


def test_11_the_guarantee_is_true_but_not_tight():
    games = data("pessimism")
    means = games.groupby("kind")[["guarantee", "need", "need if d = T"]].mean()
    needed = means["need"] / means["guarantee"]
    tempted = needed.drop("coordination")
    assert games[["guarantee works", "search works"]].all(axis=None)
    assert needed["coordination"] == pytest.approx(1)
    assert means["need if d = T"].tolist() == pytest.approx(means["guarantee"].tolist())
    assert tempted.mean() == pytest.approx(0.5, abs=0.1)
    assert_says(
        "11",
        "about half of that reward would often do",
        f"in all {len(games)} games, whereas paying nothing works in "
        f"{games['no reward works'].sum()}",
        f"the need is only {tempted.min():.0%} to {tempted.max():.0%} of the guarantee",
    )
    assert_says("README.md", "a plan works but may not be the cheapest")


def test_11_a_kinder_order_alone_saves_almost_nothing():
    needs = data("noise_dilemma")
    medians = needs.pivot_table("need", "family", ["method", "payoffs"], "median")
    assert needs["need"].max() == 1
    assert medians["uniform", "true"].between(0.34, 0.46).all()
    assert (medians["uniform", "pessimistic"] == 1).all()
    assert (medians["search", "true"] == 1).all()
    assert_says(
        "11",
        "need only about 40% of the uniform reward. But on the pessimistic game they need all",
        "they fail as soon as we lower them by a twentieth",
    )


def test_12_best_responders_make_conversion_cheaper():
    optimum = data("mixed").query("method == 'optimal'")
    means = optimum.pivot_table("incentive", "responders", "family")
    medians = optimum.pivot_table("incentive", "responders", "family", "median")
    geometric = means["geometric"]
    hubs = means["scale-free"]
    assert geometric[0.1] / geometric[0] == pytest.approx(0.5, abs=0.05)
    assert (hubs < geometric).all()
    assert medians["scale-free"][0.1] >= medians["scale-free"][0]
    assert_says(
        "12",
        "one such agent in ten halves the cost",
        f"an even mix cuts it by {1 - geometric[0.5] / geometric[0]:.0%}",
        f"falls from {geometric[0]:.3f} with none to {geometric[0.1]:.3f} with a tenth, and to "
        f"{geometric[0.5]:.3f} with half. It then rises a little, to {geometric[1]:.3f}",
        f"the mean falls from {hubs[0]:.3f} to {hubs[1]:.3f}",
        "Their median does not fall with the first tenth",
    )


def test_12_ipro_is_seldom_beaten_but_not_near_the_optimum():
    results = data("mixed")
    costs = results.pivot_table("incentive", ["family", "responders"], "method")
    excess = costs.div(costs["optimal"], axis=0) - 1
    ipro = excess["ipro"].unstack("family")
    rules = results[~results["method"].isin(["search", "optimal"])]
    beaten = []
    for point, own in rules.groupby(["family", "responders"]):
        pairs = study.paired(own, "n", first="ipro").query("method == 'ipro' and ci_low > 0")
        beaten += [(*point, pair.versus, pair.higher) for pair in pairs.itertuples()]
    ((*where, how_often),) = beaten
    assert where == ["geometric", 1, "iro"]
    assert excess["search"].max() < 0.01
    assert_says(
        "12",
        f"It pays {ipro['geometric'][0]:.0%} too much among imitators, but "
        f"{ipro['geometric'][1]:.0%} too much among best responders",
        f"it pays {ipro['scale-free'].min():.0%} to {ipro['scale-free'].max():.0%} too much",
        "The search stays within 1% of the optimum",
        "There is just one",
        f"It is cheaper than IPRO in {how_often:.0%} of those games",
    )


def test_12_best_responders_get_more_than_their_share():
    paid = data("mixed_payees").pivot_table("paid", "payees", "responders", "sum")
    theirs = paid.filter(like="best responders", axis=0).sum() / paid.sum()
    assert_says(
        "12",
        f"they get {theirs[0.1]:.0%} of the money. When half do, they get {theirs[0.5]:.0%}",
    )


def test_12_the_payments_cause_the_fall_and_the_starts_do_not():
    trials = data("mixed_causes")
    intervals = study.means(trials, "n", "change").set_index("method")
    change = intervals["mean"]
    assert intervals["ci_high"]["from none to half best responders"] < 0
    assert intervals["ci_low"]["from half to all"] > 0
    for share in ("10%", "25%"):
        them = intervals.loc[f"at {share}, pricing them out"]
        assert them["mean"] > -change[f"from none to {share}"] / 2
        assert them["ci_low"] > intervals["ci_high"][f"at {share}, pricing out imitators"]
    assert_says(
        "12",
        f"such a start for {trials['seed'].nunique()} of the 60 games",
        f"lowers the mean incentive by {-change['from none to half best responders']:.3f}",
        f"saves {-change['from none to 10%']:.3f}. Pricing them out takes back "
        f"{change['at 10%, pricing them out']:.3f} of that",
        f"takes back only {change['at 10%, pricing out imitators']:.3f}",
        f"the saving is {-change['from none to 25%']:.3f}, and the two take back "
        f"{change['at 25%, pricing them out']:.3f} and "
        f"{change['at 25%, pricing out imitators']:.3f}",
        f"is real too, at {change['from half to all']:.3f}",
    )


def test_13_the_new_rule_wins_by_a_little():
    results = data("own_method")
    gaps = study.above_optimum(results, "family").set_index(["family", "method"])["mean"]
    geometric = gaps["geometric"]
    games = results.query("family == 'geometric'").eval("gap = 100 * (total / upper_bound - 1)")
    medians = games.groupby("method")["gap"].median()
    plain = against_ipro(games, "loyal")
    hubs = against_ipro(results.query("family == 'scale-free'"), "loyal")
    assert geometric.drop("search").idxmin() == medians.drop("search").idxmin() == "loyal"
    assert gaps[:, "search"].max() < 0.1
    assert medians["search"] < 0.1
    assert plain["ci_high"] < 0
    assert hubs["ci_low"] < 0 < hubs["ci_high"]
    assert_says(
        "13",
        f"it pays {geometric['loyal']:.0f}% more than the least possible, where the paper's best "
        f"rule pays {geometric['ipro']:.0f}% more",
        f"a median gap of {medians['loyal']:.0f}% against IPRO's {medians['ipro']:.0f}%",
        f"the gaps are {geometric['loyal']:.0f}% and {geometric['ipro']:.0f}%",
        "whose gap is under 0.1%",
        f"it wins {plain['lower']:.0%} of them and loses {plain['higher']:.0%}",
        f"includes zero, and it wins {hubs['lower']:.0%} and loses {hubs['higher']:.0%}",
    )


def test_13_with_hubs_the_mean_gap_is_unsteady_and_the_median_agrees_with_07():
    on_hubs = "method == 'ipro' and family == 'scale-free'"
    games = data("own_method").query(on_hubs)
    is_optimal = games["total"] / games["upper_bound"] < 1 + 1e-5
    sets = games.groupby(games["game"] // 20)[["total", "upper_bound"]].sum()
    gaps = sets["total"] / sets["upper_bound"] - 1
    in_07 = data("gap_by_n").query(on_hubs).query("n == 50")
    assert (in_07["total"] / in_07["upper_bound"]).median() == pytest.approx(1)
    assert len(in_07) < len(games)
    assert_says(
        "13",
        f"IPRO is optimal in {is_optimal.mean():.0%} of the games, so its median gap is 0",
        f"mean total is {games['total'].sum() / games['upper_bound'].sum() - 1:.0%} too high",
        f"that gap runs from {gaps.min():.0%} to {gaps.max():.0%}",
        "its median agrees",
    )


def test_13_other_powers_are_no_better():
    games = data("powers").set_index(["family", "alpha", "beta"]).sort_index()
    sums = games.groupby(games.index.names)[["total", "plain"]].sum()
    savings = 1 - sums["total"] / sums["plain"]
    best = games.loc[savings.idxmax()].rename(columns={"total": "tuned"})
    both = best.melt(["n", "seed"], ["tuned", "plain"], "method", "total")
    assert savings["geometric"].max() < SAME
    assert study.ratio(both, "n", "tuned", "plain")["ci_high"].item() > 1
    assert_says(
        "13",
        "On geometric networks no powers beat equal ones",
        f"the best save {savings['scale-free'].max():.0%}",
        "the 95% interval of that saving includes zero",
    )


def test_14_only_a_plan_with_a_margin_shows_that_direction_matters():
    trials = data("one_way")
    secured = trials.pivot_table("secured", "one_way", "method")
    plain = secured["the mutual plan"]
    nudged = secured["the mutual plan, nudged"]
    margin = secured["with a margin"]
    single = trials.query("method == 'with a margin' and one_way == 0.1")["secured"]
    assert (secured["with a margin, nudged"] == 100).all()
    assert nudged[0.1] < plain[0.1]
    assert margin[0.1] == pytest.approx(50, abs=10)
    assert (single.min(), single.max()) == (0, 100)
    assert_says(
        "14",
        "margin of safety is sure of only about half of the agents",
        f"leaves it with {nudged[0.1]:.0f}% of the agents, which is worse than the "
        f"{plain[0.1]:.0f}% that it keeps",
        f"only {margin[0.1]:.0f}% of the agents when a tenth of the links are one-way, and "
        f"{margin[0.67]:.0f}% when two thirds are",
        f"secures {secured['with a margin, all in sight'][0.1]:.0f}% instead of {margin[0.1]:.0f}%",
        f"still leaves {100 - secured['the mutual plan, doubled'][0.1]:.0f}% of the agents out",
    )
    assert_says("README.md", "That margin does not cover wrong links")


def test_14_planning_anew_works_and_costs_little_more():
    anew = data("one_way").query("method == 'planned anew'")
    extra = (anew["cost"] / anew["mutual_cost"] - 1).groupby(anew["one_way"]).median()
    assert (anew["secured"] == 100).all()
    assert_says(
        "14",
        f"costs only {extra[0.1]:.0%} more in the median game",
        f"it costs about {round(extra[0.67], 1):.0%} more",
    )


def test_14_weights_matter_too():
    trials = data("weights").eval("fails = secured < 100")
    failures = trials.pivot_table("fails", "network", ["plan", "weights"], "sum")
    margin = failures["with a margin"]
    plain_in_club = failures["plain"].loc["karate club"]
    games = trials["game"].nunique()
    assert not margin["nudged"].any()
    assert plain_in_club["nudged"] > plain_in_club["real"]
    assert_says(
        "14",
        f"it fails in {margin['real']['karate club']} of the {games} games in the club, and in "
        f"{margin['real']['Les Misérables']} of the {games}",
    )


def test_14_hubs_lose_most_of_their_advantage_in_money():
    games = data("hubs_and_prices")
    factors = games.pivot_table("without_hubs", "family", "method", "median")
    with_hubs = factors.loc[["scale-free", "karate club"]]
    total = with_hubs["the paper's total"]
    outlay = with_hubs["outlay"]
    assert (outlay - 1 < (total - 1) / 2).all()
    assert (with_hubs["mean earnings"] > 1.5).all()
    assert factors.loc["geometric"].max() < 1.2
    assert games.groupby(["family", "method"])["without_random"].median().max() < 1.05
    assert_says(
        "14",
        *(f"multiplies the paper's total by {factor:.1f}, both on" for factor in total),
        f"the outlay by only {outlay['scale-free']:.1f} and {outlay['karate club']:.1f}",
        "still adds over 50%",
        "Barring random agents adds under 5%",
    )


def test_14_stopping_at_nine_tenths_saves_little():
    games = data("shares").query("share == 0.9").set_index("family")
    assert (games["secured"].drop("geometric") == 1).all()
    assert_says("14", f"saves {100 - games['cost']['geometric'].median():.0f}% in the median game")


def test_the_exercises_that_need_no_computer():
    def cheapest(game, **terms):
        return im.targeted_rewards(game, "optimal", effort=0, **terms).total

    def responders(network):
        return im.Game(network, MATCHING, "B" * len(network), rules="best response")

    ring = im.Game(nx.cycle_graph(8), [[1, 0], [0, 2]], "AAAABBBB")
    path = im.Game(nx.path_graph(4), MATCHING, "ABBB")
    assert_says("10", f"The total is just over {cheapest(path):.4g}")
    assert_says(
        "12",
        f"The total is therefore just over {cheapest(responders(nx.cycle_graph(50))):.4g}",
        f"gives {cheapest(responders(nx.complete_graph(9))):.4g}",
    )
    assert_says(
        "14",
        f"about {cheapest(ring):.4g}, {cheapest(ring, prices='outlay'):.4g} and "
        f"{cheapest(ring.replace(earnings='mean')):.4g}",
    )


@pytest.mark.slow
def test_10_exercise_without_hubs_the_hump_is_as_low_as_on_geometric_networks(tmp_path):
    changes = {"families": "small-world", "shares": [0.2, 0.3, 0.5], "out": tmp_path}
    hump = variables_of("10", "table", **changes)["table"]["hold everyone"].max()
    others = observed_totals()["hold everyone"].groupby(["family", "share"]).mean()
    assert hump == pytest.approx(others["geometric"].max(), rel=0.3)
    assert hump < others["scale-free"].max() / 3
    assert_says("10", "the hump is about as low as on geometric networks")


@pytest.mark.slow
def test_11_exercise_the_dilemma_is_cheaper_with_hubs(tmp_path):
    with_hubs = variables_of("11", "costs", family="scale-free", out=tmp_path)["costs"]
    extra = with_hubs - data("dilemmas").pivot_table("incentive", "S", "T")
    assert (extra.loc[extra.index < 0, extra.columns > 1] < 0).all(axis=None)
    assert_says("11", "Cheaper, in every cell of that quarter of the map")


@pytest.mark.slow
def test_13_exercise_the_rule_of_the_abstract_is_dearer():
    def by_heads(offers):
        return offers.adopters / offers.cost

    grid = {"family": ["geometric", "scale-free"], "n": 50, "degree": 6}
    results = study.sweep(study.Costs(("ipro", by_heads)), grid, 100, jobs=1)
    plain = against_ipro(results.query("family == 'geometric'"), "by_heads")
    hubs = against_ipro(results.query("family == 'scale-free'"), "by_heads")
    assert plain["ci_low"] > 0
    assert hubs["ci_low"] < 0 < hubs["ci_high"]
    assert_says("13", "the abstract's rule is the dearer one")


def test_the_readme_a_plain_plan_fails_at_a_slight_error_and_one_with_a_margin_does_not():
    game = im.random_game(n=100, degree=10, seed=1)
    errors = np.random.default_rng(0).uniform(-1, 1, (10, *game.payoffs.shape))

    def failures(plan, size):
        games = (game.replace(payoffs=game.payoffs + size * error) for error in errors)
        return sum((im.outcomes(own, plan.rewards)["worst"] != "A").any() for own in games)

    plain = im.targeted_rewards(game)
    assert failures(plain, 0) == 0
    assert failures(plain, 1e-5) > len(errors) / 2
    assert failures(im.targeted_rewards(game, payoff_error=0.02), 0.02) == 0
    assert_says(
        "README.md", "A plain plan fails at the slightest error in a payoff", "`payoff_error=0.02`"
    )


def test_the_readme_proofs_reach_as_far_as_the_benchmark_shows():
    page = (ROOT / "docs" / "performance.md").read_text("utf-8")
    rows = re.findall(r"\| (\d+) (\S+) games of 1,000 \| (\d+) proven", page)
    at_1000 = {family: int(proven) / int(games) for games, family, proven in rows}
    at_100 = data("gap_by_n").query("family == 'small-world' and n == 100")["proven"].mean()
    assert min(at_1000["scale-free"], at_1000["geometric"], at_100) > 0.5 > at_1000["small-world"]
    assert_says(
        "README.md",
        "about a thousand agents on scale-free networks and most geometric ones, and about a "
        "hundred on small-world ones",
    )
