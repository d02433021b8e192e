"""The one place that decides what is claimed for a plan: its lower bound, and if it is proven."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from .._engine.cascade.start import TOTAL_EPSILON
from .plan import Plan, negligible_total, sure_adopters
from .terms import Terms, unsure_agents


class Bounds(NamedTuple):
    """What a solver says about all plans for one game and one set of terms."""

    least_total: float = 0.0  # of those that meet the goal
    most_adopters: float = math.inf  # of those within the budget
    exhausted: bool = False  # no further work could improve these


def weakest(bounds: Sequence[Bounds]) -> Bounds:
    """The bounds that hold over several games, such as those of all choices of pioneers."""
    return Bounds(
        min(own.least_total for own in bounds),
        max(own.most_adopters for own in bounds),
        all(own.exhausted for own in bounds),
    )


def certify(plan: Plan, terms: Terms, bounds: Bounds) -> Bounds:
    """Check bounds against the best plan, and set its claims. Return the bounds that stand."""
    if not plan.exact:
        return Bounds()
    has_budget = terms.ceiling < math.inf
    wanted = terms.wanted(plan.game)
    adopters = min(sure_adopters(plan), wanted)
    is_sure = not unsure_agents(plan.game)
    is_refuted = bounds.most_adopters < adopters if has_budget else bounds.least_total > plan.total
    if is_refuted:
        _warn("The solver's bound contradicts a plan that works, so the bound is discarded")
    if is_refuted or not is_sure:
        bounds = Bounds()

    if has_budget:
        is_closed = adopters >= min(bounds.most_adopters, wanted)
    else:
        is_closed = plan.total - bounds.least_total <= _tolerance(plan, terms)
    if bounds.exhausted and not is_closed and has_budget:
        warnings.warn(
            "Rounding leaves a gap at the edge of the budget. A plan for "
            f"{min(bounds.most_adopters, wanted):,.0f} adopters costs it almost exactly, so a hair "
            f"more would do. The plan for {adopters:,} works, but is not proven the best.",
            stacklevel=2,
        )
    elif bounds.exhausted and not is_closed:
        _warn("Rounding leaves a gap between the plan and its bound")
    plan.proven = bool(is_sure and is_closed)
    if plan.method == "optimal" and not has_budget:
        plan.lower_bound = bounds.least_total
    return bounds


def withdraw_claims(plan: Plan) -> None:
    """Claim nothing for a plan that now answers a wider question than its solver was asked."""
    plan.proven = False
    plan.lower_bound = None


def _tolerance(plan: Plan, terms: Terms) -> float:
    """One very low price makes a negligible total smaller than the rounding at the others."""
    rounding = 0.0 if terms.prices is None else TOTAL_EPSILON * plan.total
    return max(negligible_total(plan), rounding)


def _warn(finding: str) -> None:
    warnings.warn(
        f"{finding}. The plan works, but is not proven the best. This can happen where prices, "
        "payoffs or weights are very far apart. To bar an agent, give it the price inf.",
        stacklevel=2,
    )
