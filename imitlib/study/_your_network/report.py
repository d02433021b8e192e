"""Choose one offer for a user's own network, round it, and find out what to expect of it."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._control.plan import negligible
from ..._control.terms import checked_terms
from ..._control.under_noise import NoisyPlan, rewards_under_noise
from ...plots._style import can_draw
from . import wording
from .advice import describe_guarantee, payments, plans_for
from .case import Case, typical_earnings
from .field_list import payee_table, rounded, units_to_try
from .forecast import Model, Outlook, outlook

AMOUNT = "amount to pay"
KEPT_GAIN = 0.98  # of the exact amounts, by the coarsest rounding that we accept
LARGE_GAME = 2000  # agents, beyond which a forecast has fewer runs


class Report:
    """The one plan that `09_your_network` recommends for a case, and the evidence on it.

    Parameters
    ----------
    case : Case

    Attributes
    ----------
    offer : {"plan for noise", "guaranteed plan"}
        The guaranteed plan is recommended only with known payoffs, the agents' own rule, and no
        limit on the campaign.
    rewards : pandas.Series
        Those of the rounded amounts, for which every forecast of the offer is made.
    runs : dict
        By offer, a table from `imitlib.simulate_runs`.
    history : pandas.DataFrame or None
        With a fit, the adopters by period, beside a forecast that did not see the later ones.
    made_up : tuple of str
        As `Game.drawn`, for the recommendation.
    guaranteed : Plan
    rivals : dict
        The guaranteed plans of each method, with no budget, as from `plans_for`.
    """

    def __init__(self, case: Case) -> None:
        self._case = case
        self._given = given = case._parameters
        names = ("pioneers", "payoff_error", "effort", "round_limit", "share")
        settings = {name: given[name] for name in names} | {"prices": case.prices}
        self.rivals = plans_for(case.game, given["budget"], case.run.seed, **settings)
        self.guaranteed = self.rivals.pop("chosen")
        self.history = case._learnt.course if case._learnt else None
        self.made_up = case._assumed.drawn
        self._game = game = self.guaranteed.game  # with any pioneers on A
        self._models = case._models(game)
        self._model = next(iter(self._models.values()))
        runs = min(given["runs"], 10) if case.run.quick else given["runs"]
        self._runs = runs if len(game) > LARGE_GAME else 4 * runs
        limit = np.inf if given["budget"] is None else given["budget"]
        self._budget = limit if limit < np.inf else self.guaranteed.total

        offers = {"no reward": 0 * self.guaranteed.rewards}
        if given["cap"] is None and given["most_payees"] is None:
            offers["guaranteed plan"] = self.guaranteed.rewards
        asked = (given[name] for name in ("rule", "paid_rounds", "cap", "most_payees"))
        if case.is_unsure or any(value is not None for value in asked):
            plan = self._planned(self._budget, given["effort"])
            offers |= {"rule of thumb": plan.rule_of_thumb, "plan for noise": plan.rewards}
            limit = self._budget  # only a guaranteed plan must be rounded up where it can
        self.offer = list(offers)[-1]
        self._exact = offers[self.offer]
        self._amounts = self._rounded(self._exact, limit)
        self.rewards = offers[self.offer] = self._as_rewards(self._amounts)
        self._offers = offers
        self._outlooks: dict[tuple[str, str], Outlook] = {}
        self.runs = {offer: self._outlook_of(offer).runs for offer in offers}

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """By offer, what it costs and the adopters to expect after `horizon` rounds."""
        rows = {}
        for offer, rewards in self._offers.items():
            own = self._outlook_of(offer)
            rows[offer] = {
                "outlay": rewards @ self._game.strengths,
                "agents paid": (rewards > 0).sum(),
                "expected": own.ends.mean(),
                "low": own.ends.quantile(0.1, interpolation="lower"),
                "high": own.ends.quantile(0.9, interpolation="higher"),
                "expected under Fermi": self._outlook_of(offer, "fermi").ends.mean(),
                "cost in all": own.cost,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("offer")

    @cached_property
    def by_assumption(self) -> pd.DataFrame:
        """What the rounded amounts bring under each rule, first the one that they assume."""
        rows = {}
        for name in self._models:
            paid = self._outlook_of(self.offer, name)
            rows[name] = _gains(paid, self._outlook_of("no reward", name))
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("assumption")

    @cached_property
    def by_budget(self) -> pd.DataFrame:
        """What half and twice the budget would bring. Their plans get a quarter of the effort."""
        budget = self._budget if self.offer == "plan for noise" else self.guaranteed.total
        rows = {}
        for name, factor in {"half": 0.5, "this plan": 1, "twice": 2}.items():
            if factor == 1:
                rewards = self.rewards
                paid = self._outlook_of(self.offer)
            else:
                rewards = self._planned(factor * budget, self._given["effort"] / 4).rewards
                paid = self._outlook(rewards)
            rows[name] = {
                "outlay": rewards @ self._game.strengths,
                "agents paid": (rewards > 0).sum(),
            }
            rows[name] |= _gains(paid, self._outlook_of("no reward"))
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("budget")

    @cached_property
    def by_group(self) -> pd.DataFrame:
        """The forecast for each group, as from `Case.by_group`."""
        return self._case.by_group(self._game, self.rewards, self._given["horizon"], self._runs)

    @cached_property
    def payees(self) -> pd.DataFrame:
        """The list for the field, with each payee's exact `outlay` and its `amount to pay`."""
        pioneers = self.guaranteed.pioneers
        columns: dict[str, Any] = {"start": self._game.strategies}
        if pioneers:
            columns["pioneer"] = self._game.agents.isin(pioneers).astype(int)
        if self.made_up:
            columns["made up"] = " and ".join(self.made_up)
        columns[AMOUNT] = self._amounts
        return payee_table(self._game, self._exact, columns, self._case.table, pioneers)

    @property
    def field_list(self) -> pd.DataFrame:
        """Those of `payees` who get something or are pioneers, numbered, without exact amounts."""
        table = self.payees
        table = table[(table[AMOUNT] > 0) | table["agent"].isin(self.guaranteed.pioneers)]
        first = ["agent", AMOUNT]
        rest = table.columns.difference([*first, "outlay", "reward", "links"], sort=False)
        return table[[*first, *rest]].set_axis(pd.RangeIndex(1, len(table) + 1, name="no."))

    @property
    def labels(self) -> list[str]:
        """For pictures, each name in `field_list`, or its number if the font lacks its letters."""
        names = self.field_list["agent"].map(str)
        return [name[:20] if can_draw(name) else f"no. {at}" for at, name in names.items()]

    def guaranteed_payees(self, **columns: Any) -> pd.DataFrame:
        """List whom the guaranteed plan pays, with any further columns by agent."""
        plan = self.guaranteed
        columns = {"purpose": payments(plan)["paid"]} | columns
        if made_up := self._case.game.drawn:
            columns["made up"] = " and ".join(made_up)
        columns["token amount"] = (plan.rewards <= negligible(plan.game)).astype(int)
        return payee_table(self._game, plan.rewards, columns, self._case.table, [])

    @property
    def recommendation(self) -> str:
        """Whom to pay, what that costs and brings, and what this assumes, in Markdown."""
        return wording.recommendation(self._findings())

    @property
    def evidence(self) -> str:
        """Where the model comes from and how it did in any test, in Markdown."""
        return wording.evidence(self._findings())

    @property
    def appendix(self) -> str:
        """What the guaranteed plan costs and assures, in Markdown."""
        return describe_guarantee(self.guaranteed, self._case.prices)

    def _findings(self) -> wording.Findings:
        case = self._case
        return wording.Findings(
            game=case._assumed,
            start=self._model.game,
            given=self._given,
            learnt=case._learnt,
            dynamics=self._model.dynamics,
            offer=self.offer,
            forecast=self.forecast,
            by_assumption=self.by_assumption,
            by_budget=self.by_budget,
            total=float((self._amounts * self._costs).sum()),
            budget=self._budget,
            pioneers=self.guaranteed.pioneers,
            files=case._record["files"],
        )

    def _planned(self, budget: float, effort: float) -> NoisyPlan:
        given = self._given
        return rewards_under_noise(
            self._model.game,
            budget,
            prices=self._case.prices,
            effort=effort / 20 if self._case.run.quick else effort,
            rounds=given["horizon"],
            seed=self._case.run.seed,
            cap=given["cap"],
            most_payees=given["most_payees"],
            **self._model.dynamics,
        )

    def _outlook_of(self, offer: str, assumption: str | None = None) -> Outlook:
        """An offer's runs, by default under the plan's assumption. Several tables share them."""
        key = offer, assumption or next(iter(self._models))
        if key not in self._outlooks:
            self._outlooks[key] = self._outlook(self._offers[offer], self._models[key[1]])
        return self._outlooks[key]

    def _outlook(self, rewards: Any, model: Model | None = None, shift: int = 0) -> Outlook:
        seed = self._case.run.seed + shift
        return outlook(model or self._model, rewards, self._given["horizon"], self._runs, seed)

    @cached_property
    def _costs(self) -> np.ndarray:
        """What 1 of each payee's outlay takes from the budget."""
        prices = checked_terms(self._game, prices=self._case.prices).prices
        costs = np.divide(1.0 if prices is None else prices, self._game.strengths.clip(1e-300))
        return np.where(self._exact > 0, costs, 0.0)

    def _as_rewards(self, amounts: pd.Series) -> pd.Series:
        return amounts / np.where(amounts > 0, self._game.strengths, 1)

    def _rounded(self, rewards: pd.Series, limit: float) -> pd.Series:
        """The coarsest rounding that does about as well, in other runs than the forecast's."""
        outlays = (rewards * self._game.strengths).to_numpy()
        cap = np.inf if self._given["cap"] is None else self._given["cap"]
        unpaid, exact = (self._outlook(own, shift=1).ends.mean() for own in (0.0, rewards))
        typical = 1.0 if self._case._learnt else typical_earnings(self._game)
        for unit in units_to_try(outlays, typical):
            amounts = pd.Series(rounded(outlays, unit, self._costs, limit, cap), rewards.index)
            loss = exact - self._outlook(self._as_rewards(amounts), shift=1).ends.mean()
            if loss <= (1 - KEPT_GAIN) * abs(exact - unpaid):
                break
        return amounts


def _gains(paid: Outlook, unpaid: Outlook) -> dict[str, float]:
    """The extra adopters with their 95% margin and, unless that holds zero, the cost of each."""
    gains = paid.ends - unpaid.ends
    margin = 1.96 * gains.sem() if len(gains) > 1 else np.inf
    return {
        "with no reward": unpaid.ends.mean(),
        "with the plan": paid.ends.mean(),
        "extra adopters": gains.mean(),
        "give or take": margin,
        "cost in all": paid.cost,
        "cost of each": paid.cost / gains.mean() if gains.mean() > margin else np.nan,
    }
