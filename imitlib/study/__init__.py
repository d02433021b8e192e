"""What the notebooks call: sweeps, statistics, checks of the theory, and saving results."""

from .._misprints import greedy_total, last_probe
from .._statistics import above_optimum, cost_factors, means, paired, ratio, relative_to_best
from ._earlier import settle_for_control, why_no_plan
from ._files import INPUTS, read_results
from ._findings.claims import CRITERIA, judge_claims
from ._findings.sensitivity import sensitivity
from ._findings.summary import gather, side_by_side, summary_table
from ._findings.theory import (
    check_all_orders,
    check_sampled_orders,
    converts_in_every_order,
    least_reward_is_a_candidate,
)
from ._notebook import Notebook, listed, say, show, source
from ._sweeps.experiments import Adoption, Anatomy, Costs, Gaps, lookahead_total
from ._sweeps.sweep import sweep
from ._your_network.advice import describe_plan, describe_reading, payments, plans_for
from ._your_network.case import Case
from ._your_network.parameters import check_plan_settings
from ._your_network.report import Report
from ._your_network.what_if import adopters_by_budget, price_of_guarantees

__all__ = [
    "CRITERIA",
    "INPUTS",
    "Adoption",
    "Anatomy",
    "Case",
    "Costs",
    "Gaps",
    "Notebook",
    "Report",
    "above_optimum",
    "adopters_by_budget",
    "check_all_orders",
    "check_plan_settings",
    "check_sampled_orders",
    "converts_in_every_order",
    "cost_factors",
    "describe_plan",
    "describe_reading",
    "gather",
    "greedy_total",
    "judge_claims",
    "last_probe",
    "least_reward_is_a_candidate",
    "listed",
    "lookahead_total",
    "means",
    "paired",
    "payments",
    "plans_for",
    "price_of_guarantees",
    "ratio",
    "read_results",
    "relative_to_best",
    "say",
    "sensitivity",
    "settle_for_control",
    "show",
    "side_by_side",
    "source",
    "summary_table",
    "sweep",
    "why_no_plan",
]
