"""What notebooks 00 to 08, the README and the model's page say is what the committed data show."""

from statistics import fmean

import pandas as pd
import pytest
from helpers.findings import DEFAULTS, assert_says, cells, data, defaults_as_text
from helpers.games import contrary

import imitlib as im
from imitlib import paper, study

RULES = list(paper.RULES)
VARIED = {"size": "n", "connectivity": "degree", "variance": "variance"}


def mean_costs(name, by=None):
    """A row for each point of a study, and a column for each method."""
    return data(name).pivot_table("incentive", by or VARIED.get(name, "n"), "method")


def above(costs, method, other):
    return costs[method] / costs[other] - 1


def multiples(name, table="summary"):
    """Each rule's cost divided by the paper's."""
    own = data(table).query("study == @name").set_index("method").loc[RULES]
    return own["mean"] / own["paper"]


def span(values, form=".1f"):
    return f"{values.min():{form}} to {values.max():{form}}"


def saving(name="uniform"):
    costs = mean_costs(name)
    return costs["uniform"] / costs["ipro"]


def against_ipro(name):
    return data("paired").query("study == @name and method == 'ipro'").set_index("versus")


def test_the_recorded_defaults_are_those_of_the_notebooks():
    assert DEFAULTS.read_text("utf-8") == defaults_as_text(), "Run tests/helpers/findings.py"


def test_a_sentence_is_found_only_with_its_whole_numbers(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("It costs **16 times** as much,\nor [1.5 times](a.md), and rises by 2.5.")
    assert_says(str(page), "16 times as much, or 1.5 times", "rises by 2.5.")
    for wrong in ("6 times", "5 times", "rises by 2", "It costs 17 times"):
        with pytest.raises(AssertionError, match="does not say"):
            assert_says(str(page), wrong)


def test_00_the_example_by_hand():
    game = im.random_game(n=12, degree=4, variance=0, seed=1087)
    switched = [(im.equilibrium(game, {1: r}) != game.strategies) for r in (0.66, 0.67)]
    assert [own.index[own].tolist() for own in switched] == [[], [6]]
    plan = im.targeted_rewards(game)
    larger = im.targeted_rewards(im.random_game(n=100, degree=10, seed=1), "optimal")
    assert plan.steps["reward"].idxmin() == len(plan.steps)
    assert_says(
        "00",
        f"paying {(plan.rewards > 0).sum()} agents a total of {plan.total:.3f}",
        f"its cascade brings {len(plan.steps['switched'].iloc[-1])} agents",
        f"The cheapest plan costs {im.targeted_rewards(game, 'optimal').total:.1f}",
        f"One reward for all costs {im.uniform_reward(game).total:.0f}.",
        f"{(~larger.game.on_a).sum()} start on B",
        f"converts them by paying {(larger.rewards > 0).sum()} agents",
        f"costs {span(saving(), '.0f')} times as much",
    )


def test_01_the_theory_holds_and_the_misprints_matter():
    checks = data("theory_checks")
    assert checks.drop(columns=["how", "n", "game", "someone switches"]).all(axis=None)
    wrong = data("theory_algorithm_1")
    assert not wrong["corrected"].any()
    found = im.a_coordination_counterexample(contrary(), {0: 2, 4: 2})
    assert_says(
        "01",
        f"hold in all {len(checks)} games",
        f"someone switch in {checks['someone switches'].sum()} games",
        f"is wrong on {wrong['as printed'].sum()} of {len(wrong)} random games",
        f"In the state {''.join(found.before)}, agent {found.agent} would choose A",
        f"in {''.join(found.after)}, it would choose B",
    )


def test_01_theorem_1_holds_for_other_rules_and_fails_without_its_condition():
    trials = data("theory_rules")
    is_average = trials["rule"] == "the better average"
    good = trials[~is_average]
    bad = trials[is_average]
    assert not good[["someone leaves A", "no single end"]].any(axis=None)
    assert good.groupby(["rule", "ties"])["someone switches"].any().tolist() == [True] * 12
    assert_says(
        "01",
        f"In their {len(good)} games nobody leaves A",
        f"someone switch in {good['someone switches'].sum()} of those games",
        f"someone leaves A in {bad['someone leaves A'].sum()} of the {len(bad)} games that settle",
        f"{bad['no single end'].sum()} have no single end",
    )


def test_01_only_the_better_average_fails_the_condition():
    (cell,) = (cell for cell in cells("01") if "def by_side" in cell.source)
    names = {"im": im, "fmean": fmean}
    exec(cell.source.partition("TIES =")[0], names)
    games = [im.random_game(7, variance=seed % 2 / 2, seed=seed) for seed in range(6)]
    for name, rule in names["RULES"].items():
        fails = any(im.a_coordination_counterexample(game, 0.5, rule=rule) for game in games)
        assert fails == (name == "the better average")


def test_02_the_saving_grows_in_money_too():
    saved = study.ratio(data("uniform"), "n", "uniform", "ipro", "outlay").set_index("n")
    assert saved["ci_low"][100] > 2 * saved["ci_high"][10]
    assert saved["mean"][[10, 100]].tolist() == pytest.approx(
        saving()[[10, 100]].tolist(), rel=0.15
    )
    assert_says("02", f"from {saved['mean'][10]:.1f} to {saved['mean'][100]:.1f} among imitators")


def test_02_the_saving_grows():
    imitators = saving()
    responders = saving("responders")
    costs = mean_costs("uniform")
    degrees = data("uniform_degrees").set_index("n")["mean degree"]
    connected = data("uniform_networks").set_index("n")["connected"]
    assert (costs["search"] < costs["ipro"]).all()
    rise = costs["uniform"][100] / costs["uniform"][10]  # "about half of that growth", in 08
    assert rise**2 == pytest.approx(imitators[100] / imitators[10], rel=0.15)
    assert_says(
        "02",
        f"{imitators[10]:.0f} times as much on 10 agents, and {imitators[100]:.0f} times as much",
        f"from {imitators[10]:.1f} on 10 agents to {imitators[100]:.1f} on 100",
        f"it grows too, from {responders[10]:.1f} to {responders[100]:.1f}",
        f"rises from {costs['uniform'][10]:.2f} to {costs['uniform'][100]:.2f}",
        f"falls from {costs['ipro'][10]:.3f} to {costs['ipro'][100]:.3f}",
        f"climbs from {degrees[10]:.1f} to {degrees[100]:.1f}",
        f"{connected[10]:.0%} are connected",
    )
    assert connected[100] < 0.01
    for where in ("02", "03", "08", "docs/model.md"):
        assert_says(where, "fewer than 1%")


def test_02_the_uniform_reward_is_a_maximum():
    plans = data("uniform_rewards").groupby(["n", "game"])[["uniform", "reward"]].max()
    agree = (plans["reward"] <= 1.01 * plans["uniform"]).groupby("n").mean()
    small, large, thinned = (row for _, row in data("uniform_thinned").iterrows())
    assert small["ci_low"] < thinned["mean"] < small["ci_high"]
    assert_says(
        "02",
        f"in {agree[10]:.0%} of the games of 10 agents, and in {agree[100]:.0%} of those of 100",
        f"is {above(plans.loc[100].mean(), 'reward', 'uniform'):.0%} above the uniform one",
        f"averages {small['mean']:.2f} in the small games and {large['mean']:.2f} in the large",
        f"back to {thinned['mean']:.2f}",
    )


@pytest.mark.parametrize("name", VARIED)
def test_ipro_is_the_cheapest_rule_at_every_point_and_clearly_so_overall(name):
    assert set(mean_costs(name)[RULES].idxmin(axis=1)) == {"ipro"}
    assert set(mean_costs(name).mean().nlargest(2).index) == {"rand", "ipo"}
    assert (against_ipro(name).loc[RULES[:-1], "ci_high"] < 0).all()


def test_03_the_rules_at_each_size():
    costs = mean_costs("size")
    rand = above(costs, "rand", "ipro")
    search = -above(costs, "search", "ipro")
    printed = data("summary").query("study == 'size'").set_index("method")["paper"]
    order = ["ipro", "deg", "iro", "ime", "ipo", "rand"]
    assert costs.mean()[order].is_monotonic_increasing and printed[order].is_monotonic_increasing
    variants = data("size_variants").groupby("method")[["total", "outlay"]].mean()
    totals = variants["total"]
    outlays = data("size").groupby("method")["outlay"].mean()
    assert outlays[order].is_monotonic_increasing
    assert_says(
        "03",
        f"costs only {above(costs.mean(), 'deg', 'ipro'):.0%} more",
        f"or {above(outlays, 'deg', 'ipro'):.0%} in money",
        f"deg costs {above(outlays, 'deg', 'ipro'):.0%} more than IPRO",
        f"{span(multiples('size'))} times as high",
        f"{span(multiples('size'))} times the paper's",
        f"{rand[10]:.0%} more than IPRO on 10 agents, and {rand[100]:.0%} more on 100",
        f"{search[10]:.0%} less than IPRO on 10 agents, and {search[100]:.0%} less on 100",
        f"It costs {above(totals, 'ipo', 'ipro'):.0%} more than IPRO",
        f"only {above(totals, 'ipo_cheapest', 'ipro'):.0%} more once it takes the cheapest",
        f"{-above(totals, 'deg', 'rand'):.0%} less than rand in total",
        f"still {-above(variants['outlay'], 'deg', 'rand'):.0%} less in outlay",
        f"IPO's fell by {-above(totals, 'ipo_cheapest', 'ipo'):.0%}",
    )


def outlays_of_ipro(name):
    """The mean outlay for each agent at each point, with its interval."""
    own = data(name).query("method == 'ipro'").eval("outlay = outlay / agents")
    return study.means(own, VARIED[name], "outlay").set_index(VARIED[name])


def test_04_denser_networks_cost_about_the_same_money():
    outlays = outlays_of_ipro("connectivity")
    mean = outlays["mean"]
    assert outlays["ci_low"].max() < outlays["ci_high"].min()
    assert_says(
        "04",
        f"only goes from {mean[4]:.2f} to {mean[16]:.2f}",
        f"is {mean[4]:.2f} at the lowest degree and {mean[16]:.2f} at the highest",
    )


def test_04_denser_networks_have_lower_totals():
    costs = mean_costs("connectivity")
    gaps = {rule: f"{above(costs.mean(), rule, 'optimal'):.0%}" for rule in RULES}
    totals = data("connectivity").pivot(index="seed", columns="method", values="total")
    excess = totals["ipro"] / (totals["optimal"] + 1e-6) - 1
    factors = data("connectivity_factors").set_index("degree")
    converts = factors["converts in a step"]
    assert costs["ipro"][16] / costs["ipro"][4] == pytest.approx(0.5, abs=0.03)
    assert factors["share to convert"].between(0.47, 0.53).all()
    assert_says(
        "04",
        f"IPRO is the best rule, {gaps['ipro']} above",
        f"falls from {costs['ipro'][4]:.3f} to {costs['ipro'][16]:.3f}",
        f"{span(multiples('connectivity'))} times the paper's",
        "IPRO {ipro} above the optimum, IRO {iro}, deg {deg} and IME {ime}".format(**gaps),
        "against {ipo} for IPO and {rand} for rand".format(**gaps),
        f"the cheapest plan in {(excess <= 0).mean():.0%} of the games",
        f"over 50% too much in {(excess > 0.5).mean():.0%}",
        f"{converts[4]:.1f} in the sparsest networks, and {converts[16]:.1f} in the densest",
        f"falls by only {-above(factors['price of a step'], 16, 4):.0%}",
        f"a fall of {-above(converts, 4, 16):.0%}",
        f"The whole fall is {-above(costs['ipro'], 16, 4):.0%}",
    )


def test_04_the_real_degrees():
    networks = data("connectivity_networks").set_index("degree")
    assert_says(
        "04",
        f"They run from {span(networks['mean degree, games kept'])}",
        f"a mean degree of {networks['mean degree, all draws'][16]:.1f} at the widest radius",
        f"we keep about {networks['share of draws kept'][16]:.0%} of the draws",
    )
    assert_says("docs/model.md", f"is really {networks['mean degree, games kept'][16]:.1f}")


def test_05_varied_agents_cost_more():
    costs = mean_costs("variance")
    pairs = against_ipro("variance")
    factors = data("variance_factors").set_index("variance")
    price = factors["price of a step"]
    free = factors["share of free steps"]
    causes = data("variance_causes").set_index("added")["mean"]
    outlays = outlays_of_ipro("variance")["mean"]
    assert (costs.loc[1] > costs.loc[0]).all() and not free.iloc[1:].any()
    assert above(factors.T, 1, 0)[["share to convert", "converts in a step"]].abs().max() < 0.1
    assert_says(
        "05",
        f"rises by {above(costs['ipro'], 1, 0):.0%}",
        f"by {above(outlays, 1, 0):.0%} in money",
        f"outlay rises from {outlays[0]:.2f} to {outlays[1]:.2f}",
        f"{above(costs.mean(), 'ipro', 'optimal'):.0%} above the least possible cost",
        f"rises from {costs['ipro'][0]:.3f} to {costs['ipro'][1]:.3f}",
        f"are {span(multiples('variance') - 1, '.0%')} above its own",
        f"wins {pairs['lower']['iro']:.0%} of the games and loses {pairs['higher']['iro']:.0%}",
        f"misses the optimum in {pairs['higher']['optimal']:.0%}",
        f"price rises from {price[0]:.2f} to {price[1]:.2f}",
        f"{free[0]:.0%} of the steps are free",
        f"From {causes['neither']:.3f}, the level alone takes it to {causes['level only']:.3f}",
        f"the spread alone to {causes['spread only']:.3f}, and both to {causes['both']:.3f}",
    )


def test_06_what_a_budget_buys():
    results = data("budget")
    shares = results.pivot_table("share", "budget", "method")
    ipro = shares["ipro"]
    ranking = data("budget_ranking").set_index("method")
    order = ["ipro", "deg", "ime", "iro", "ipo", "rand"]
    behind = ranking["adopters fewer than the best"]
    assert behind[order].is_monotonic_increasing
    assert ranking["mean incentive, no budget"][order].is_monotonic_increasing
    curves = results.pivot_table("share", ["method", "game"], "budget")
    falls = curves.diff(axis=1).lt(0).any(axis=1).groupby("method").mean()
    assert falls["iro"] == falls["ipro"] == 0
    first = im.random_game(40, seed=int(results["seed"].iloc[0]))
    assert im.targeted_rewards(first, "rand").total < im.targeted_rewards(first).total
    assert_says(
        "06",
        f"from {ipro[0]:.0%} to {ipro[0.04]:.0%}",
        f"five times as much takes it to {ipro[0.2]:.0%}",
        f"only {behind['ipro']:.1f} adopters in 40 short",
        f"within about {40 * (shares['optimal'] - shares['rand']).max():.0f} adopters",
        f"{behind['ipro']:.1f} adopters behind the optimum, and rand {behind['rand']:.1f}",
        f"to IPO in {falls['ipo']:.0%} of the games, and to rand in {falls['rand']:.0%}",
    )


def test_06_the_curve_bends_at_the_ceiling():
    games = data("budget_ceiling")
    is_open = games["high"] < 40
    early = games.eval("middle - low") / (40 * 0.08)
    late = games.eval("high - middle") / (40 * 0.12)
    assert late[is_open].mean() > early[is_open].mean()
    assert_says(
        "06",
        f"falls from {early.mean():.1f} to {late.mean():.1f}",
        f"fully converts {1 - is_open.mean():.0%} of them",
        f"goes from {early[is_open].mean():.1f} to {late[is_open].mean():.1f}",
    )


def test_06_ipro_leads_in_both_units():
    fewer = study.means(data("budget_units"), "unit", "fewer").set_index("method")
    assert len(fewer) == 10 and (fewer["ci_low"] > 0).all()
    assert_says("06", f"lead over deg is only {span(fewer['mean']['deg'])} adopters")


def gaps():
    """Every game of notebook 07 once, with each method's least gap."""
    every = pd.concat([data("gap_by_n"), data("gap_by_degree")]).drop_duplicates(["seed", "method"])
    every = every.reset_index(drop=True)
    excess = (every["total"] - every["upper_bound"]).round(6)
    return every.assign(gap=excess / every["upper_bound"])


def test_07_the_median_gap():
    every = gaps().query("degree == 6")
    largest = every.query("family == 'small-world' and n == 200 and method == 'search'")
    at_most = (largest["total"] / largest["lower_bound"] - 1).median()
    medians = every.pivot_table("gap", "family", "method", "median")
    ipro = every.query("method == 'ipro' and degree == 6").groupby(["family", "n"])["gap"].median()
    assert medians["ipro"]["small-world"] > 0.5 and medians["ipro"]["scale-free"] == 0
    assert medians["search"].max() < 0.005
    assert medians.loc["small-world", RULES].idxmin() == "ipro"
    assert_says(
        "07",
        f"exact on 25 agents, and pays {ipro['geometric', 200]:.0%} too much on 200",
        f"the {medians['ipro']['geometric']:.1%} over all sizes",
        f"Only {largest['proven'].mean():.0%} of the small-world games of 200 agents are proven",
        f"anything from {largest['gap'].median():.0%} to {at_most:.0%}",
        f"from {ipro['geometric', 25]:.0%} on 25 agents to {ipro['geometric', 200]:.0%} on 200",
        f"from {ipro['small-world', 25]:.0%} to at least {ipro['small-world', 200]:.0%}",
    )
    least, most = ipro["small-world", 25], ipro["small-world", 200]
    assert_says("README.md", f"{least:.0%} too much on 25 agents, and at least {most:.0%} on 200")


def test_07_the_gap_in_money():
    found = data("gap_in_money").groupby("family")["gap"]
    medians = found.median()
    assert medians["scale-free"] == 0 and found.max()["scale-free"] > 2
    assert_says(
        "07",
        f"at least {medians['geometric']:.0%} too much on geometric networks and "
        f"{medians['small-world']:.0%} on small-world ones",
    )


def test_07_the_games_that_go_badly():
    every = gaps()
    hubs = every.query("method == 'ipro' and family == 'scale-free'")
    pooled = study.above_optimum(every, "family").set_index(["family", "method"])
    mean = pooled.loc[("scale-free", "ipro"), :]
    worst = hubs.loc[hubs["gap"].idxmax()]
    removed = data("gap_remedies").set_index(["family", "change"])["mean"]
    assert 20 < worst["total"] / worst["upper_bound"] < 22
    assert every.query("family != 'small-world'")["proven"].all()
    assert pooled["mean"].unstack()["search"].drop("small-world").max() < 1
    assert removed.drop("scale-free", level="family").max() < 0.5
    assert (hubs["gap"] == 0).mean() == pytest.approx(2 / 3, abs=0.03)  # as the README says
    assert_says(
        "07",
        f"optimum in {(hubs['gap'] == 0).mean():.0%} of the games",
        f"over twice as much in {(hubs['gap'] > 1).mean():.0%}",
        f"mean cost {mean['mean']:.0f}% above the optimum's",
        f"interval of {mean['ci_low']:.0f}% to {mean['ci_high']:.0f}%",
        f"looking ahead removes {removed['scale-free', 'looking ahead']:.0%}",
        f"IPRO pays {worst['total']:.2f} to an agent",
        f"where {worst['upper_bound']:.2f} for a hub",
    )


def test_08_the_verdicts():
    verdicts = data("claims")["verdict"]
    again = data("reconstruction_claims")["verdict"]
    means = {name: mean_costs(name).mean() for name in VARIED}
    near = max(above(means[name], "ipro", "optimal") for name in ("connectivity", "variance"))
    by_degree = pd.Series([above(own, "deg", "ipro") for own in means.values()])
    assert verdicts[:9].value_counts().tolist() == [7, 1, 1]
    assert (data("claims")["first_verdict"][:9] == "replicates").sum() == 5
    assert_says("README.md", "Seven of nine replicate, or five under")
    assert_says("08", "Seven of their nine claims in words replicate, or five under")
    assert verdicts[1] == again[1] == "does not replicate" and verdicts[5] == "undecided"
    assert verdicts[9:].tolist() == ["does not replicate"] * 2 + ["undecided"]
    assert sorted(again[verdicts == "replicates"]) == ["replicates"] * 4 + ["undecided"] * 3
    assert_says(
        "08",
        f"within {near:.0%} of the optimum on 20 agents",
        f"a factor of up to {multiples('size').max():.1f}",
        f"{span(multiples('size'))} times the paper's in the size study",
        f"{span(multiples('connectivity'))} times in the connectivity study",
        f"{span(multiples('variance') - 1, '.0%')} above it",
        f"deg is cheaper in {against_ipro('size')['higher']['deg']:.0%} of the games",
        f"IME is {above(means['connectivity'], 'ime', 'optimal'):.1%} above the optimum",
        f"loses only {span(by_degree, '.0%')}",
        f"size column within {(multiples('size', 'reconstruction') - 1).abs().max():.0%}",
    )
    assert_says("README.md", f"by a factor of {span(multiples('size'))}")
    assert_says("docs/model.md", f"costs {span(multiples('size'))} times")


def test_08_the_other_readings():
    size = data("sensitivity").query("study == 'size'")
    costs = size.pivot(index="reading", columns="method", values="mean")
    ipro = costs["ipro"]
    spread = costs["rand"] / ipro
    near = ipro.index[ipro < 1.5 * 0.046]
    assert sorted(near) == ["75% start on A", "degree 10", "split networks kept"]
    assert spread.index[spread > 1.1 * spread["our protocol"]].tolist() == ["degree 10"]
    variance = data("sensitivity").query("study == 'variance' and method == 'ipro'")
    assert variance.set_index("reading").eval("mean / paper")[near].max() < 0.85
    assert abs(above(ipro, "only the start redrawn", "our protocol")) < 0.1
    assert_says(
        "08",
        f"as printed costs {ipro['formula as printed'] / ipro['our protocol']:.0f} times as much",
        f"under our protocol only {spread['our protocol']:.1f} times as much",
    )


def test_08_several_set_ups_fit_and_none_restores_the_trend():
    table = data("set_ups").set_index(["degree", "components", "starts", "method"]).sort_index()
    misses = (table["mean"] / table["paper"] - 1).abs().unstack().max(axis=1)
    best = misses.nsmallest(3)
    costs = table["mean"].unstack()
    reach = (table["ci_high"] / table["mean"] - 1).median()
    savings = data("set_up_savings").pivot_table("mean", ["degree", "components", "starts"], "n")
    growth = savings[100] / savings[10]
    assert set(best.index) == {(8, "largest", 500), (8, "all", 500), (10, "connected", 500)}
    assert (table.loc[10, "connected", 1].eval("ci_low / paper") < 1.1).all()
    assert reach == pytest.approx(0.15, abs=0.025)
    assert (costs["rand"] / costs["ipro"])[4].round(1).tolist() == [1.4] * 6
    effects = {by: costs["ipro"].groupby(by).mean() for by in costs.index.names}
    ranges = {by: own.max() - own.min() for by, own in effects.items()}
    assert min(ranges["degree"], ranges["components"]) > 2 * ranges["starts"]
    assert_says(
        "08",
        f"Our protocol misses by {misses[4, 'connected', 1]:.0%}",
        f"keeping the split networks cuts that to {misses[4, 'all', 1]:.0%}",
        f"Three set-ups come within {best.max():.0%}",
        f"In all {len(growth)}, targeting saves at least {growth.min():.1f} times as much",
    )
    for where in ("03", "08", "README.md", "docs/model.md"):
        assert_says(where, f"about {round(misses[4, 'all', 1], 1):.0%}")


def test_no_page_compares_with_a_figure_that_we_never_saw():
    texts = [cell.source for number in range(9) for cell in cells(f"{number:02}")]
    assert not any("paper's Figure" in text for text in texts)
    assert_says("README.md", "We never saw its four figures")
    assert_says("08", "We never saw their four figures")


def test_08_in_money():
    outlays = data("reconstruction_outlay")["mean"]
    means = [data(name).groupby("method")["outlay"].mean() for name in VARIED]
    losses = [own["deg"] / own["ipro"] - 1 for own in means]
    assert_says(
        "08",
        f"{outlays[:3].mean():.2f} over the three lowest degrees",
        f"{outlays[-3:].mean():.2f} over the three highest",
        f"or {min(losses):.0%} to {max(losses):.0%} in money",
    )
    assert "to 1.020)" in data("claims").query("study == 'size'")["evidence"].iloc[0]
