"""`fit_adoption` on three surveys: fit the early periods, and forecast the rest."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import logit

import imitlib as im
from imitlib._control.fitting import shows_influence, under_rule
from imitlib._control.history import RULES, History
from imitlib.plots._style import use_paper_style

from .measure import FIRST_SEED, Row, alone, peak_of_process, row, timed
from .surveys import MADE_UP, read_survey

SPLITS = [("Korea", 3), ("Korea", 5), ("Brazil", 12), ("Doctors", 6)]
RUNS = 400
OUTLAY = 200


@cache
def _fitted(folder: Path, name: str, until: int) -> tuple[im.Game, pd.Series, im.AdoptionFit]:
    game, times = read_survey(folder, name)
    return game, times, im.fit_adoption(game, times, until)


def fits(folder: Path | None) -> Iterator[Row]:
    """Compare the models on the early periods, and on the later ones that they have not seen."""
    for name, until in SPLITS if folder else ():
        game, times, fit = _fitted(folder, name, until)
        gains = fit.table["log_likelihood"] - fit.table["log_likelihood"]["constant"]
        later = _later_gains(game, times, until, fit)
        yield {
            "Survey, fitted until": f"{name}, {until} of {times.max():.0f}",
            "Best rule": fit.rule if shows_influence(fit) else "none beats the shuffles",
            "Its gain": f"{gains[fit.rule]:.1f}",
            "Imitation's": f"{gains['imitation']:.1f}",
            "p-value": f"{fit.p_value:.2f}",
            "Its later gain": f"{later[fit.rule]:.0f}",
            "Exposure's": f"{later['exposure']:.0f}",
        }


def forecasts(folder: Path | None, picture: Path) -> Iterator[Row]:
    """Set each forecast beside what happened, in a table and in a picture."""
    if not folder:
        return
    use_paper_style()
    figure, axes = plt.subplots(2, 2, figsize=(8, 5.8))
    for (name, until), ax in zip(SPLITS, axes.flat, strict=True):
        game, times, fit = _fitted(folder, name, until)
        last = int(times.max())
        run = partial(im.simulate_runs, rounds=last - until, runs=RUNS, seed=FIRST_SEED)
        constant = {"activity": 0, "mutation": fit.table["mutation"]["constant"]}
        futures = {
            "Made-up payoffs": run(game.replace(strategies=fit.game.strategies), **MADE_UP),
            "Constant rate": run(fit.game, **fit.dynamics | constant),
            "Best rule": run(fit.game, **fit.dynamics),
        }
        _draw(ax, times, until, futures)
        ax.set(title=f"{name}, fitted until period {until}", xlabel="Period", ylabel="Adopters")
        each = (under_rule(fit, rule) for rule in RULES)
        by_rule = [_ends(run(own.game, **own.dynamics)).mean() for own in each]
        low, high = _ends(futures["Best rule"]).quantile([0.1, 0.9])
        yield {
            "Survey, fitted until": f"{name}, {until} of {last}",
            "Adopters then": str((times <= until).sum()),
            "At the end": str(times.count()),
            **{way: f"{_ends(runs).mean():.0f}" for way, runs in futures.items()},
            "Its range": f"{low:.0f} to {high:.0f}",
            "All three rules": f"{min(by_rule):.0f} to {max(by_rule):.0f}",
        }
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(picture, dpi=120, metadata={"Software": None})


def _ends(runs: pd.DataFrame) -> pd.Series:
    return runs.groupby("run")["adopters"].last()


def _later_gains(game: im.Game, times: pd.Series, until: int, fit: im.AdoptionFit) -> pd.Series:
    """Each model's log-likelihood in the periods that it has not seen, less the constant rate's."""
    later = History(game, times.fillna(np.inf).to_numpy(), until, int(times.max()))
    likelihoods = {}
    for model, own in fit.table.iterrows():
        values = np.nan_to_num([*own["a":"d"], *logit(own["activity":"mutation"])])
        likelihoods[model] = later.log_likelihood(model, values)[0]
    return pd.Series(likelihoods) - likelihoods["constant"]


def _draw(ax: plt.Axes, times: pd.Series, until: int, futures: dict[str, pd.DataFrame]) -> None:
    periods = np.arange(times.min(), times.max() + 1)
    ax.plot(periods, [(times <= t).sum() for t in periods], "ko", ms=3.5, label="What happened")
    looks = [("#999999", ":"), ("#E69F00", "--"), ("#0072B2", "-")]
    for (way, runs), (colour, line) in zip(futures.items(), looks, strict=True):
        means = runs.groupby("round")["adopters"].mean()
        ax.plot(until + means.index, means, line, color=colour, linewidth=1.6, label=way)
    ax.axvspan(periods[0], until, color="0.94", zorder=0)
    ax.set_ylim(bottom=0)
    ax.locator_params(integer=True)


def wrong_rules(folder: Path | None) -> Iterator[Row]:
    """Try each rule's plan for Korea under each rule."""
    if not folder:
        return
    game, times = read_survey(folder, "Korea")
    fits = {rule: im.fit_adoption(game, times, 5, rule, shuffles=0) for rule in RULES}
    plans = {
        rule: im.rewards_under_noise(fit.game, OUTLAY, prices="outlay", rounds=5, **fit.dynamics)
        for rule, fit in fits.items()
    }
    on_b = ~fits["fermi"].game.on_a
    offers = {f"The plan for {rule}": plan.rewards for rule, plan in plans.items()}
    offers["The rule of thumb"] = plans["imitation"].rule_of_thumb
    offers["One reward for all on B"] = OUTLAY * on_b / (on_b @ game.strengths)

    def adopters(rewards: object, rule: str) -> float:
        plan = plans[rule]
        runs = im.simulate_runs(plan.game, rewards, runs=RUNS, seed=FIRST_SEED, **plan.dynamics)
        return _ends(runs).mean()

    for offer, rewards in offers.items():
        extra = {rule: adopters(rewards, rule) - adopters(0, rule) for rule in RULES}
        yield {"Offer": offer} | {f"Under {rule}": f"{gain:.0f}" for rule, gain in extra.items()}


def speed(folder: Path | None) -> Iterator[Row]:
    """Time a fit with its shuffles."""
    if folder:
        yield row("Korea, 10 periods", alone(_timed_fit, *read_survey(folder, "Korea")))
    networks = {
        "Small world of degree 6": nx.connected_watts_strogatz_graph(10_000, 6, 0.1, seed=1),
        "Scale-free of degree 4": nx.barabasi_albert_graph(10_000, 2, seed=1),
        "Wheel": nx.wheel_graph(10_000),
    }
    for name, network in networks.items():
        game = im.Game(network, np.eye(2), "B" * len(network))
        times = np.random.default_rng(FIRST_SEED).geometric(0.08, len(game))
        yield row(f"{name}, 10,000 agents and 10 periods", alone(_timed_fit, game, times))


def _timed_fit(game: im.Game, times: object) -> str:
    _, time = timed(partial(im.fit_adoption, game, times, 10))
    return f"{time:.0f} s, {peak_of_process() / 1e9:.1f} GB"
