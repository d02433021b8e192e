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


def test_10_the_example(tmp_path):
    example = variables_of("10", "plan", out=tmp_path)
    plan = example["plan"]
    assert plan.adopters == 60 and (example["unpaid"] == "B").all()
    assert_says(
        "10",
        f"all {plan.game.on_a.sum()} adopters can be lost",
        f"pays only {len(plan.held)} of them to stay. It lets {len(plan.may_leave)} others leave",
    )


def test_10_the_holding_rewards_hold_everyone_and_none_can_be_lowered(tmp_path):
    names = variables_of("10", "totals", games=2, shares=[0.3], out=tmp_path)
    for seed in range(5):
        game = names["scatter"](im.random_game(30, 6, seed=seed), 0.3, seed)
        holds = names["holding_rewards"](game, np.ones(30))
        for lowered in (None, *np.flatnonzero(holds)):
            rewards = np.where(np.arange(30) == lowered, 0.99, 1) * holds
            paid = game.replace(payoffs=game.payoffs + rewards[:, None, None] * [[1], [0]])
            assert bool(im.targeted_rewards(paid, share=0).may_leave) == (lowered is not None)


def test_10_planning_at_once_is_cheaper_than_holding_everyone():
    means = observed_totals().groupby(["family", "share"]).mean()
    search = means["search"].unstack("family")
    hold = means["hold everyone"].unstack("family")
    assert (search.diff().dropna() < 0).all(axis=None)
    assert hold.loc[0.02].tolist() == pytest.approx(search.loc[0.02].tolist(), rel=0.01)
    assert (search < hold).drop(0.02).all(axis=None)
    assert (means["ipro"] - means["search"]).between(0, 1).all()
    assert set((hold - search).idxmax()) <= {0.2, 0.3}
    costs = data("observed_holding").groupby(["method", "family"])[["total", "outlay"]].mean()
    total, outlay = (own for _, own in (costs.loc["hold everyone"] / costs.loc["search"]).items())
    assert round(outlay["geometric"]) == 2
    assert_says(
        "10",
        f"about twice the money of ours on the paper's networks, and {outlay['scale-free']:.0f} "
        "times as much",
        f"falls from {search['geometric'][0.02]:.1f} with a single adopter to "
        f"{search['geometric'][0.7]:.1f} when 70% start on A",
        f"takes {total['geometric']:.1f} times the search's total on geometric networks, and "
        f"{total['scale-free']:.0f} times",
        f"the multiples are only {outlay['geometric']:.1f} and {outlay['scale-free']:.1f}",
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
        f"save {chosen['geometric']:.0%} of the total on geometric networks",
        f"and {chosen['scale-free']:.0%} on scale-free ones",
        f"does nearly as well, and saves {hubs['scale-free']:.0%}",
        f"that shortcut saves only {hubs['geometric']:.0%}",
    )


def test_11_the_cost_rises_smoothly():
    costs = data("dilemmas").pivot_table("incentive", "S", "T")
    outlay = data("dilemmas").query("S == -1 and T == 2")["outlay"].mean()
    assert costs.loc[1, 0] < SAME
    for axis in (0, 1):  # no jump: a step of a quarter changes the cost by little
        assert costs.diff(axis=axis).abs().max(axis=None) < 0.1
    assert_says(
        "11",
        f"to {costs.loc[-1, 2]:.2f} for each agent in the harshest",
        f"costs {costs.loc[-1, 2]:.2f} for each agent in the harshest",
        f"an outlay of {outlay:.1f} a round",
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
        "about half of a guaranteed reward for all would do",
        f"in all {len(games)} games, whereas paying nothing works in "
        f"{games['no reward works'].sum()}",
        f"the need is only {tempted.min():.0%} to {tempted.max():.0%} of the guarantee",
    )
    assert_says("README.md", "a plan works but may not be the cheapest")


def test_11_random_orders_need_no_more_than_the_guarantee():
    needs = data("noise_dilemma")
    medians = needs.pivot_table("need", "family", ["method", "payoffs"], "median")
    assert needs["need"].max() == 1
    assert (medians["uniform", "pessimistic"] == 1).all()


def test_12_best_responders_make_conversion_cheaper():
    costs = data("mixed_falls").groupby(["family", "method", "responders"])["cost"]
    means = costs.mean().unstack()
    errors = (costs.sem().unstack() / means).loc["geometric", "total"]
    falls = 1 - means.div(means[0], axis=0)
    total, outlay = (falls.loc["geometric", unit] for unit in ("total", "outlay"))
    hubs = falls.loc["scale-free"]
    reach = np.exp(1.96 * np.hypot(errors[0], errors[0.1]))
    few = data("mixed").query("method == 'optimal' and family == 'geometric'")
    few = few.groupby("responders")["incentive"].mean()
    assert 1 - few[0.1] / few[0] > total[0.1]
    assert_says(
        "12",
        f"everyone by {total[0.1]:.0%}, or by {outlay[0.1]:.0%} in money",
        *(f"it cuts both by {fall:.0%}" for fall in hubs[0.1]),
        f"interval of {1 - (1 - total[0.1]) * reach:.0%} to {1 - (1 - total[0.1]) / reach:.0%}",
        f"An even mix lowers it by {total[0.5]:.0%}",
        f"the falls are {outlay[0.1]:.0%} and {outlay[0.5]:.0%}, and on scale-free networks "
        f"{hubs[0.1]['outlay']:.0%} and {hubs[0.5]['outlay']:.0%}",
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
        f"they get {theirs[0.1]:.0%} of the total. When half do, they get {theirs[0.5]:.0%}",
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


def test_13_the_new_rule_is_nearest_to_the_optimum():
    results = data("own_method")
    gaps = study.above_optimum(results, "family").set_index(["family", "method"])["mean"]
    geometric = gaps["geometric"]
    games = results.query("family == 'geometric'").eval("gap = 100 * (total / upper_bound - 1)")
    medians = games.groupby("method")["gap"].median()
    assert geometric.drop("search").idxmin() == medians.drop("search").idxmin() == "loyal"
    assert gaps[:, "search"].max() < 0.1
    assert medians["search"] < 0.1
    assert_says(
        "13",
        f"a median gap of {medians['loyal']:.0f}% against IPRO's {medians['ipro']:.0f}%",
        f"the gaps are {geometric['loyal']:.0f}% and {geometric['ipro']:.0f}%",
        "whose gap is under 0.1%",
    )


def test_13_the_new_rule_beats_ipro_in_both_units_and_betweenness_does_not():
    savings = []
    for unit in ("total", "outlay"):
        ratios = study.ratio(data("own_method_duels"), "family", "loyal", "ipro", unit)
        assert (ratios["ci_high"] < 1).all()
        savings += (1 - ratios["mean"]).tolist()
    central = study.ratio(data("own_method_betweenness"), "family", "betweenness", "ipro")
    assert central["ci_low"][0] > 1 and central["ci_low"][1] < 1 < central["ci_high"][1]
    assert_says(
        "13",
        "It saves {:.0%} of the total on geometric networks and {:.0%} on scale-free ones, and in "
        "money {:.0%} and {:.0%}".format(*savings),
        f"Betweenness costs {central['mean'][0] - 1:.0%} more than IPRO",
    )


def test_13_with_hubs_the_mean_gap_grows_with_size():
    on_hubs = "method == 'ipro' and family == 'scale-free'"
    games = data("own_method").query(on_hubs)
    is_optimal = games["total"] / games["upper_bound"] < 1 + 1e-5
    sums = data("gap_by_n").query(on_hubs).groupby("n")[["total", "upper_bound"]].sum()
    in_07 = sums["total"] / sums["upper_bound"] - 1
    assert in_07.is_monotonic_increasing and in_07[200] > 1
    assert_says(
        "13",
        f"IPRO is optimal in {is_optimal.mean():.0%} of the games, so its median gap is 0",
        f"mean total is {games['total'].sum() / games['upper_bound'].sum() - 1:.0%} too high",
        f"grows from {in_07[25]:.0%} on 25 agents to over 100% on 200",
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


def test_14_direction_is_no_special_danger():
    trials = data("errors")
    secured = trials.pivot_table("secured", "size", "method", sort=False)
    one_way, missing, weights, payoffs = (own for _, own in secured.items())
    single = trials.query("method == 'links are one-way' and size == 0.1")["secured"]
    assert (one_way - missing).abs().max() < 4
    assert payoffs[0.02] == 100 and (secured.drop(0.02) < 100).all(axis=None)
    assert (single.min(), single.max()) == (0, 100)
    assert_says(
        "14",
        f"sure of only {one_way[0.1]:.0f}% of the agents",
        f"also leaves {missing[0.1]:.0f}%, and payoffs that are off by 0.1 leave "
        f"{payoffs[0.1]:.0f}%",
        f"secures {one_way[0.1]:.0f}% of the agents with one-way links, {missing[0.1]:.0f}% with "
        f"missing links and {payoffs[0.1]:.0f}% with wrong payoffs",
        f"less harm, and leave {weights[0.1]:.0f}%",
        f"already costs {100 - one_way[0.02]:.0f}% of the agents",
    )
    assert_says("README.md", "That margin covers neither larger errors nor wrong links")


def test_14_a_plan_made_for_the_true_links_secures_everyone():
    assert (data("one_way").query("method == 'planned anew'")["secured"] == 100).all()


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
def test_10_exercise_without_hubs_the_hump_is_lower_than_on_geometric_networks(tmp_path):
    changes = {"families": "small-world", "shares": [0.2, 0.3, 0.5], "out": tmp_path}
    hump = variables_of("10", "table", **changes)["table"]["hold everyone"].max()
    others = observed_totals()["hold everyone"].groupby(["family", "share"]).mean()
    assert hump < others["geometric"].max()
    assert hump < others["scale-free"].max() / 3
    assert_says("10", "the hump is even lower than on geometric networks")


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


def test_13_with_hubs_the_example_does_no_better_than_deg():
    totals = data("own_method").query("family == 'scale-free'").groupby("method")["total"].mean()
    assert totals["loyal"] == pytest.approx(totals["deg"], rel=0.01)


def test_14_direction_adds_harm_only_on_geometric_networks():
    secured = data("errors").pivot_table("secured", ["family", "game"], "method")
    extra = secured["half as many links are missing"] - secured["links are one-way"]
    means = extra.groupby("family").mean()
    margins = 1.96 * extra.groupby("family").sem()
    assert means.index[means.abs() > margins].tolist() == ["geometric"]
    assert_says("14", f"cost {means['geometric']:.0f} ± {margins['geometric']:.0f} points more")
