"""Plans for a user's own game, and what they assure, in plain words."""

import html
import math
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from ..._checks import some, whole
from ..._control.certifying import withdraw_claims
from ..._control.plan import (
    Plan,
    agent_count,
    as_amount,
    merit,
    negligible,
    payee_count,
    sure_adopters,
)
from ..._control.solving import TooLargeError, offering_no_plan
from ..._control.targeted import targeted_rewards
from ..._control.terms import checked_terms
from ..._control.under_noise import NoisyPlan
from ..._control.uniform import uniform_reward
from ..._model.game import Game

LARGEST_REGION_SOLVED = 2000


def plans_for(
    game: Game,
    budget: float | None = None,
    seed: int = 0,
    *,
    pioneers: int = 0,
    payoff_error: float = 0.0,
    effort: float = 1.0,
    round_limit: int = 30,
    prices: Any = None,
    share: float | None = None,
) -> dict[str, Plan]:
    """Plan by several methods, all with the pioneers that the search chooses.

    Parameters
    ----------
    game : Game
    budget, seed, pioneers, payoff_error, effort, round_limit, prices, share
        As for `imitlib.targeted_rewards`. A share beyond reach stands for all within reach.

    Returns
    -------
    dict
        Plans with no budget under "uniform", which takes no prices, "ipro", "search" and, where
        the exact solver can cope, "optimal". Under "chosen" is the cheapest or, if that is over
        the budget, the search's plan for the most adopters within it.
    """
    terms = checked_terms(game, budget, payoff_error, prices, share)
    settings = {"seed": seed, "payoff_error": payoff_error, "prices": prices, "share": share}
    search = plan_by("search", game, effort=effort, pioneers=pioneers, **settings)
    plans = {
        "uniform": plan_by("uniform", search.game, payoff_error=payoff_error, share=share),
        "ipro": plan_by("ipro", search.game, **settings),
        "search": search,
    }
    limits = {"effort": effort, "round_limit": whole("round_limit", round_limit)}
    if terms.largest_region(search.game) <= LARGEST_REGION_SOLVED:
        with suppress(TooLargeError):  # a share joins the regions
            plans["optimal"] = plan_by("optimal", search.game, **limits, **settings)
    for plan in plans.values():
        plan.pioneers = search.pioneers
        if pioneers:  # other pioneers might need less
            withdraw_claims(plan)
    priced = [plan for name, plan in plans.items() if prices is None or name != "uniform"]
    chosen = min(reversed(priced), key=merit)
    if budget is not None and chosen.total >= budget and chosen.total > 0:
        settings |= {"budget": budget, "pioneers": pioneers}
        efforts = (effort, effort / 5)  # the light search that tabulates budgets is at times better
        chosen = min((plan_by("search", game, effort=e, **settings) for e in efforts), key=merit)
    return plans | {"chosen": chosen}


def plan_by(method: str, game: Game, **options: Any) -> Any:
    """Plan as the library does, but settle for those within reach where it would refuse."""
    if not options.get("pioneers"):
        asked = {key: options[key] for key in ("payoff_error", "prices", "share") if key in options}
        if not (game.on_a.any() or game.responds.any()):
            options["share"] = 0.0
        elif asked.get("share") and checked_terms(game, **asked).lacking(game):
            options["share"] = None
    if method == "uniform":
        return uniform_reward(game, **options)
    with offering_no_plan():
        return targeted_rewards(game, method, **options)


def describe_plan(plan: Plan | NoisyPlan) -> str:
    """Say what a plan costs, and what it assures or what to expect of it.

    Parameters
    ----------
    plan : Plan or NoisyPlan

    Returns
    -------
    str
        Markdown.
    """
    if isinstance(plan, NoisyPlan):
        return _describe_noisy_plan(plan)
    game = plan.game
    payees = payee_count(plan)
    nudged = int(np.count_nonzero(plan.rewards)) - payees
    left = len(game) - len(plan.unreachable) - sure_adopters(plan)
    if payees:
        headline = f"Pay {as_amount(plan.outlay)} a round, to {agent_count(payees)}."
    elif not (game.on_a.any() or game.responds.any()):
        headline = "Everyone plays B, so no reward can help."
    elif nudged:
        headline = "Pay next to nothing."
    elif left and plan.budget is not None:
        headline = "The plan buys nothing within this budget."
    else:
        headline = "No allowed reward helps." if plan.unreachable and not left else "Pay nobody."
    return f"**{headline}** {_assurance(plan)}"


def describe_guarantee(plan: Plan, prices: Any) -> str:
    """As `describe_plan`, but with no instruction, and with token amounts among the payees."""
    payees = int(np.count_nonzero(plan.rewards))
    cost = f", for {as_amount(plan.outlay)} a round" if payee_count(plan) else ""
    lines = [f"It would pay {agent_count(payees)}{cost}. {_assurance(plan)}"]
    priced = None if isinstance(prices, str) else checked_terms(plan.game, prices=prices).prices
    if plan.unreachable and priced is not None:
        barred = np.isinf(priced).sum()
        lines.append(f"- Agents whom your prices bar: {barred:,}.")
    if payees:
        end = plan.game.replace(strategies=plan.guaranteed)
        unpaid = targeted_rewards(end, share=0, payoff_error=plan.payoff_error)
        at_risk = int((end.on_a & (unpaid.guaranteed == "B")).sum())
        lines.append(f"- Adopters who might quit if the rewards stopped at the end: {at_risk:,}.")
    return "\n".join(lines)


def _assurance(plan: Plan) -> str:
    game = plan.game
    sure = sure_adopters(plan)
    payees = payee_count(plan)
    nudged = int(np.count_nonzero(plan.rewards)) - payees
    lost = len(plan.unreachable)
    left = len(game) - lost - sure
    scope = ""
    if plan.payoff_error:
        scope = f", even if each payoff is off by {plan.payoff_error:g}"
    elif "payoffs" in game.drawn:
        scope = ", but only for this draw of the payoffs"
    best = "Its total is the lowest for this goal"
    best = best if plan.budget is None else "No plan within the budget secures more adopters"
    lines = [
        f"Then {sure:,} of the {len(game):,} agents are sure to end on A, in whatever "
        f"order they act{scope}. Without any reward, {sure_adopters(plan, 0):,} are.\n"
    ]
    facts = {
        f"It counts on first putting {named(plan.pioneers)} on A.": plan.pioneers,
        f"Paid to stay on A: {agent_count(len(plan.held))} ({named(plan.held)}).": plan.held,
        f"May leave A on the way: {agent_count(len(plan.may_leave))} ({named(plan.may_leave)}).": (
            plan.may_leave
        ),
        f"Only a token amount, ε, to break a tie: {agent_count(nudged)}.": nudged,
        f"Out of reach of any allowed reward: {agent_count(lost)}.": lost,
        f"Beyond the budget or the share: {agent_count(left)}.": left,
        "The payoffs do not coordinate, so the plan is sufficient but perhaps not the cheapest.": (
            not plan.exact
        ),
        f"{best}, and that is proven.": plan.proven and payees,
        f"No plan for this goal has a total below {_share_of_total(plan)} of this one's.": (
            plan.lower_bound and not plan.proven
        ),
        _made_up(game): game.drawn,
    }
    return "\n".join(lines + [f"- {fact}" for fact, applies in facts.items() if applies])


def _describe_noisy_plan(plan: NoisyPlan) -> str:
    game = plan.game
    payees = int(np.count_nonzero(plan.rewards))
    action = f"Pay {as_amount(plan.outlay)} a round, to {agent_count(payees)}"
    if not payees:
        action = "Pay nobody"
    assumed = ", ".join(f"`{name}={value!r}`" for name, value in plan.dynamics.items())
    lines = [
        f"**{action}.** Then {plan.expected:,.0f} of the {len(game):,} agents are expected on A "
        "after the last round. That is a mean over simulated runs, and no guarantee.\n",
        f"- The runs assume {assumed}.",
    ]
    if plan.unspent:
        lines.append(f"- Of the budget, {as_amount(plan.unspent)} is left unspent.")
    if game.drawn:
        lines.append(f"- {_made_up(game)}")
    return "\n".join(lines)


def payments(plan: Plan | NoisyPlan) -> pd.DataFrame:
    """List whom a plan pays, from the largest reward down, as a person would write it.

    Parameters
    ----------
    plan : Plan or NoisyPlan

    Returns
    -------
    pandas.DataFrame
        Text, by agent. The amounts are rounded, so pay those in `plan.rewards`.
    """
    game = plan.game
    least = negligible(game)
    purpose = np.where(game.on_a, "to be copied", "once on A, to be copied").astype(object)
    purpose[game.responds & ~game.on_a] = "to switch to A"
    if isinstance(plan, NoisyPlan):
        purpose[game.responds & game.on_a] = "to stay on A"
    else:
        purpose[game.agents.isin(plan.held)] = "to stay on A"
    table = pd.DataFrame({"reward": plan.rewards, "neighbours": game.degrees, "paid": purpose})
    table = table[table["reward"] > 0].sort_values("reward", ascending=False, kind="stable")
    return table.assign(reward=[as_amount(reward, least) for reward in table["reward"]])


def describe_reading(read: Game, settled: Game | None = None) -> str:
    """Say what is in doubt, what was made up, what was read, and who moved while the start settled.

    Parameters
    ----------
    read : Game
        From `imitlib.read_game`.
    settled : Game, optional
        The same after `imitlib.settle`.

    Returns
    -------
    str
        Markdown.
    """
    components = connected_components(read.adjacency, directed=False)[0]
    links = read.adjacency.nnz // (1 if read.directed else 2)
    warnings = [f"**⚠ Check this.** {literal(doubt)}" for doubt in read.doubts]
    if read.drawn:
        warnings.append(_made_up(read))
    lines = [
        *(f"> {warning}\n" for warning in warnings),
        f"Agents: {len(read):,}, of whom {read.on_a.sum():,} play A. "
        f"{'Directed links' if read.directed else 'Links'}: {links:,}. "
        f"Components, or parts with no link between them: {components:,}.\n",
        *(f"- {literal(note)}" for note in read.notes if note not in read.doubts),
    ]
    if settled is None or settled is read:
        return "\n".join(lines)
    if np.array_equal(read.on_a, settled.on_a):
        return "\n".join([*lines, "\nThe start is an equilibrium."])
    lines.append("\nThe start is not an equilibrium, so agents first switched without rewards.\n")
    for strategy, moved in (("A", settled.on_a > read.on_a), ("B", settled.on_a < read.on_a)):
        if moved.any():
            names = literal(some(read.agents[moved].tolist(), 20))
            lines.append(f"- {moved.sum():,} moved to {strategy}: {names}")
    return "\n".join(lines)


def _made_up(game: Game) -> str:
    return (
        f"**⚠ Made up: the {' and the '.join(game.drawn)}.** This is an illustration, not advice."
    )


def _share_of_total(plan: Plan) -> str:
    """The lower bound, rounded down so that it stays one."""
    return f"{math.floor(100 * (plan.lower_bound or 0) / (plan.total or 1))}%"


def named(agents: list) -> str:
    """The first few agents, for Markdown."""
    return literal(some(agents, 8))


def literal(text: str) -> str:
    """Keep names from being read as Markdown, HTML or mathematics."""
    return re.sub(
        r"[\\`*_\[\]$|~]",
        lambda mark: f"<span>&#{ord(mark[0])};</span>",
        html.escape(text, quote=False),
    )
