"""`rewards_under_noise`, against the rule of thumb."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np

import imitlib as im

from .measure import FIRST_SEED, Row, alone, peak_of_process, timed
from .surveys import PAYOFFS, read_survey

BOTH = ("own", "fermi")


def measure(korea: Path | None = None) -> Iterator[Row]:
    """Plan for the Korean survey, if its folder is given, and for drawn networks."""
    if korea:
        yield from _rows("Korea, directed, made-up payoffs", _korea(korea, True), 114, 0.2, BOTH)
        yield from _rows(
            "Korea, undirected, made-up payoffs", _korea(korea, False), 188, 0.27, BOTH
        )
    yield from _rows("Small world, 1,000", _small_world(1000), 365, 0.4, BOTH)
    yield from _rows("Scale-free, 1,000", _scale_free(1000), 130, 0.2)
    yield from _rows("Small world, 10,000", _small_world(10_000), 3650, 0.4)
    yield from _rows("Scale-free, 10,000", _scale_free(10_000), 1300, 0.2)


def campaigns(korea: Path | None = None) -> Iterator[Row]:
    """Plan campaigns that end, or that have a limit, in two of the settings above."""
    settings = {"Small world, 1,000": (_small_world(1000), 365, 0.4)}
    if korea:
        settings = {"Korea, directed, made-up payoffs": (_korea(korea, True), 114, 0.2)} | settings
    columns = {name: dict(_campaigns(*setting)) for name, setting in settings.items()}
    for campaign in columns["Small world, 1,000"]:
        yield {"Campaign": campaign} | {name: own[campaign] for name, own in columns.items()}


def _campaigns(game: im.Game, budget: float, noise: float) -> Iterator[tuple[str, str]]:
    dynamics = {"noise": noise, "payoff_error": 0.25, "rounds": 20, "seed": FIRST_SEED}

    def tried(rewards: object, **options: int) -> str:
        runs = im.simulate_runs(game, rewards, runs=400, **dynamics, **options)
        return f"{runs.query('round == 20')['adopters'].mean():,.0f}"

    def planned(money: float, **limits: float) -> tuple[im.NoisyPlan, str]:
        work = partial(im.rewards_under_noise, game, money, prices="outlay", **dynamics, **limits)
        plan, time = timed(work)
        return plan, f"{plan.expected:,.0f} in {time:.0f} s"

    free, reached = planned(budget)
    cap = budget / 50
    yield "No reward", tried(0)
    yield "Paid in all 20 rounds", reached
    yield "The same plan, stopped after 5", tried(free.rewards, paid_rounds=5)
    yield "Planned for a stop after 5", planned(budget, paid_rounds=5)[1]
    yield "Four times the budget for 5 rounds", planned(4 * budget, paid_rounds=5)[1]
    yield "At most 10 payees", planned(budget, most_payees=10)[1]
    cut_off = np.minimum(free.rewards, cap / np.maximum(game.strengths, 1))
    yield "A cap of a fiftieth of the budget: the free plan cut off", tried(cut_off)
    yield "Planned for that cap", planned(budget, cap=cap)[1]


def _korea(folder: Path, directed: bool) -> im.Game:
    """Those who had adopted family planning by year 3 are on A."""
    game, years = read_survey(folder, "Korea", directed)
    return game.replace(strategies=np.where(years <= 3, "A", "B"))


def _small_world(n: int) -> im.Game:
    return _scattered(nx.connected_watts_strogatz_graph(n, 6, 0.1, seed=1), 0.15)


def _scale_free(n: int) -> im.Game:
    return _scattered(nx.barabasi_albert_graph(n, 2, seed=1), 0.05)


def _scattered(network: nx.Graph, share: float) -> im.Game:
    on_a = np.random.default_rng(1).random(len(network)) < share
    return im.Game(network, PAYOFFS, np.where(on_a, "A", "B"))


def _rows(
    name: str, game: im.Game, budget: float, noise: float, rules: tuple[str, ...] = ("own",)
) -> Iterator[Row]:
    for rule in rules:
        setting = {"Game": name, "Budget": f"{budget:,}", "Noise": f"{noise:g}", "Rule": rule}
        dynamics = {"noise": noise, "rule": None if rule == "own" else rule}
        yield setting | alone(_plan, game, budget, dynamics)


def _plan(game: im.Game, budget: float, dynamics: dict) -> Row:
    dynamics = dynamics | {"payoff_error": 0.25, "rounds": 20, "seed": FIRST_SEED}
    plan, time = timed(partial(im.rewards_under_noise, game, budget, prices="outlay", **dynamics))
    peak = peak_of_process() / 1e9
    ends = plan.runs.query("round == 20")["adopters"]
    thumb = im.simulate_runs(game, plan.rule_of_thumb, runs=len(ends), **dynamics)
    return {
        "Rule of thumb": f"{thumb.query('round == 20')['adopters'].mean():,.0f}",
        "Plan": f"{plan.expected:,.0f} ± {ends.sem():.0f}",
        "Payees": f"{np.count_nonzero(plan.rewards):,}",
        "Time": f"{time:.0f} s",
        "Memory": f"{peak:.1f} GB",
    }
