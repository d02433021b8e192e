"""The sentences of a report on a user's own network. They must be true for any input."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._control.fitting import shows_influence
from ..._control.plan import agent_count, as_amount
from ..._model.game import Game
from .advice import literal, named
from .case import OFF_PAYOFFS, typical_earnings
from .history import Learnt

_RULES = {"fermi": "the Fermi rule", "each agent's own": "each agent's own rule"}


class Findings(NamedTuple):
    """What a `Report` has found."""

    game: Game  # as it was read, with the notes on what the forecasts assume
    start: Game  # as the forecasts start, with any pioneers on A
    given: dict[str, Any]  # the notebook's parameters
    learnt: Learnt | None
    dynamics: dict[str, Any]
    offer: str
    forecast: pd.DataFrame
    by_assumption: pd.DataFrame
    by_budget: pd.DataFrame
    total: float  # of the rounded amounts, in the budget's units
    budget: float
    pioneers: list
    files: list[str]

    @property
    def lacks_support(self) -> bool:
        """Whether there is a fit, and shuffled times fit as well."""
        return self.learnt is not None and not shows_influence(self.learnt.fit)

    @property
    def needs_pioneers(self) -> bool:
        """Whether everyone plays B and only copies."""
        return not (self.start.on_a.any() or self.start.responds.any())


def recommendation(found: Findings) -> str:
    """Any warning, one instruction in bold, what to expect of it, and a list of its terms."""
    points = [] if found.needs_pioneers else [*_assumptions(found), *_units(found), *_budget(found)]
    paragraphs = [
        *(f"> ⚠ {warning}" for warning in _warnings(found)),
        _instruction(found),
        "\n".join(f"- {point}" for point in points),
    ]
    return "\n\n".join(paragraphs)


def evidence(found: Findings) -> str:
    """Where the payoffs come from and, if from a fit, how that did on periods it had not seen."""
    if not found.learnt:
        error = found.dynamics["payoff_error"]
        payoffs = f"off by up to {as_amount(error)}" if error else "exactly as given"
        return (
            "Nothing here was fitted to what people did, so this forecast has not been tested. "
            f"It assumes that agents err with a noise of {as_amount(found.dynamics['noise'])}, and "
            f"that each payoff is {payoffs}."
        )
    fit, until, seen, course = found.learnt
    last = course.iloc[-1]
    error = last["forecast"] - last["observed"]
    is_covered = last["low"] <= last["observed"] <= last["high"]
    return (
        f"We fitted three rules to the times of adoption up to period {until}, and plan with "
        f"{_rule(fit.rule)}. As a control we also shuffled the times among the agents, which "
        "destroys any influence. The true times may win without influence too, as neighbours are "
        "alike and share their good and bad years. A higher log-likelihood is a better fit.\n\n"
        + "\n".join(f"- {line}" for line in repr(fit).splitlines())
        + f"\n\nAs a test, a fit that saw only the periods up to {seen} forecasts "
        f"{last['forecast']:,.0f} adopters by period {course.index[-1]}, where there were "
        f"{last['observed']:,.0f}. That is an error of {error:+,.0f}. The middle 80% of its runs "
        f"ends with {last['low']:,.0f} to {last['high']:,.0f}, a range that covers only chance and "
        f"{'holds' if is_covered else 'misses'} the truth. A constant rate of adoption, which "
        f"ignores the network, forecasts {last['constant rate']:,.0f}."
    )


def _warnings(found: Findings) -> Iterator[str]:
    if found.lacks_support:
        yield (
            "The history gives no support for targeting. With its times shuffled among the "
            "agents it fits as well, so nothing shows that they influence each other."
        )
    if found.game.drawn:
        parts = " and the ".join(found.game.drawn)
        yield f"Made up: the {parts}. This is an illustration, not advice."
    if doubts := len(found.game.doubts):
        yield f"Doubts that may change this answer: {doubts}. They stand under *What was read*."


def _instruction(found: Findings) -> str:
    own = found.forecast.loc[found.offer]
    gains = found.by_assumption.iloc[0]
    horizon = found.given["horizon"]
    now = (
        f"In {literal(' and '.join(found.files))}, {found.game.on_a.sum():,} of the "
        f"{len(found.game):,} agents start on A."
    )
    if found.needs_pioneers:
        return (
            "**Recruit some first adopters.** Nobody has adopted, so there is nobody to copy, "
            "and no reward can help. Set `pioneers` to the number that you can recruit."
        )
    pay = f"Recruit the pioneers ({named(found.pioneers)}), and pay" if found.pioneers else "Pay"
    unpaid = f"{gains['with no reward']:,.1f} adopters after {horizon:,} rounds"
    if not own["agents paid"]:
        return f"**{pay} nobody.** {now} With no reward, expect {unpaid}."
    rounds = min(found.given["paid_rounds"] or horizon, horizon)
    terms = (
        f"{as_amount(own['outlay'])} a round in all, to {agent_count(int(own['agents paid']))}, "
        f"for {rounds:,} round{'s' * (rounds != 1)}"
    )
    if found.lacks_support or np.isnan(gains["cost of each"]):
        fault = "rests on no evidence" if found.lacks_support else "is no more than chance"
        return (
            f"**{pay} nobody on this evidence.** {now} With no reward, expect {unpaid}. The "
            f"list below would pay {terms}, but its gain of {gains['extra adopters']:,.1f} "
            f"adopters {fault}."
        )
    return (
        f"**{pay} {terms}.** The list is below. "
        f"Expect {gains['extra adopters']:,.1f} extra adopters "
        f"for a cost of {_money(own['cost in all'])}, which is {_money(gains['cost of each'])} for "
        f"each. A payee collects only while it plays A, and if all always do, the cost is "
        f"{_money(rounds * own['outlay'])}.\n\n{now} With no reward we expect {unpaid}, and with "
        f"this plan {own['expected']:,.1f}. At least eight runs of ten end with {own['low']:,.0f} "
        f"to {own['high']:,.0f}. If the model is wrong, the truth can lie far outside that range."
    )


def _assumptions(found: Findings) -> Iterator[str]:
    table = found.by_assumption
    rules = table.drop(OFF_PAYOFFS, errors="ignore")
    others = "; ".join(
        f"under {_rule(name)} it gains {row['extra adopters']:,.1f}, and ends with "
        f"{row['with the plan']:,.1f} adopters"
        for name, row in rules[1:].iterrows()
    )
    is_paid = found.total > 0
    fitted = ", as fitted" if found.learnt else ""
    yield (
        f"The forecast assumes {_rule(table.index[0])}{fitted}. "
        + (f"Other rules give this for the same list: {others}. " if is_paid else "")
        + "To plan for another rule, set `rule`."
    )
    if not found.learnt and "payoffs" not in found.game.drawn:
        text = "Your payoffs are an assumption, which nothing here has tested."
        if OFF_PAYOFFS in table.index and is_paid:
            gain = table["extra adopters"][OFF_PAYOFFS]
            text += f" If each is off by up to a quarter of a typical one, the gain is {gain:,.1f}."
            text += " To plan for such errors, set `payoff_error`."
        yield text
    if found.learnt and (last := found.learnt.course.index[-1]) > found.learnt.until:
        yield (
            f"The plan ignores what happened after period {found.learnt.until}. To plan from the "
            f"latest one, set `adopted_by` to {last}."
        )
    if found.pioneers:
        yield "Every forecast counts on the pioneers, and no cost includes recruiting them."


def _units(found: Findings) -> Iterator[str]:
    if not found.learnt:
        yield "A round is the time in which each agent reconsiders about once."
        yield (
            "A unit of money is a unit of the payoffs. A typical agent earns at most "
            f"{_money(typical_earnings(found.game))} in a round."
        )
        return
    _, until, seen, course = found.learnt
    ahead = min(found.given["horizon"], course.index[-1] - seen)
    errors = course.loc[seen + ahead] - course["observed"][seen + ahead]
    column = literal(str(found.given["strategy"] or "adopted"))
    yield (
        f"A round is one period of the column *{column}*, and the first follows period {until}. "
        f"The forecast looks {found.given['horizon']:,} ahead. In a test that looked {ahead:,} "
        f"ahead with no payments, it was off by {errors['forecast']:+,.0f} adopters, and a "
        f"constant rate by {errors['constant rate']:+,.0f}."
    )
    yield (
        "A unit of money is the payment that makes A about 2.7 times as attractive, in odds, to an "
        "agent who reconsiders. A history without rewards cannot say what that is in a currency. "
        "Only a trial can."
    )


def _budget(found: Findings) -> Iterator[str]:
    given = found.given
    has_budget = given["budget"] is not None and np.isfinite(given["budget"])
    if found.total:
        yield f"The list is the {found.offer}, in rounded amounts. The forecast is for those."
    if not has_budget:
        yield "No `budget` was given, so the plan has about the total of the one in the appendix."
    elif given["prices"] is None:
        yield (
            f"Your budget limits the sum of the rewards for single games, which is "
            f"{as_amount(found.total)}. To limit the money in a round, set `prices` to `outlay`."
        )
    if isinstance(given["prices"], str) and given["prices"] != "outlay":
        yield (
            f"At your prices its total is {as_amount(found.total)}, and that is what a budget "
            "limits. It adds up each payee's price times its reward for one game, which is its "
            "amount divided among its links. The costs above are the amounts alone."
        )
    if has_budget and (left := found.budget - found.total) > 0.01 * found.budget:
        yield f"Of the budget for a round, {_money(left)} is left unspent."
    half, whole, _ = found.by_budget["extra adopters"]
    if whole > 0 and half >= 0.98 * whole:
        yield "Half the budget brings about as many adopters."


def _rule(name: str) -> str:
    return _RULES.get(name, name)


def _money(value: float) -> str:
    """Three digits are more than a forecast knows."""
    return as_amount(float(f"{value:.3g}"))
