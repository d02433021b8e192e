"""What notebook 09 says about its example is what its committed results show."""

import re

import numpy as np
import pytest
from helpers.findings import assert_says, cells, data


def row(label):
    """The numbers in the first row with this label among the notebook's tables."""
    outputs = (output for cell in cells("09") for output in cell.get("outputs", ()))
    tables = "\n".join(output.get("data", {}).get("text/plain", "") for output in outputs)
    numbers = re.search(rf"(?m)^{re.escape(label)}((?: +[-+\d.%]+)+) *$", tables)[1]
    return np.array(numbers.replace("%", "").split(), float)


def test_the_forecast():
    forecast = data("karate_forecast").set_index("offer")
    expected = forecast["expected"]
    noisy = forecast.loc["plan for noise"]
    guaranteed = forecast.loc["guaranteed plan"]
    assert_says(
        "09",
        f"For {noisy['outlay']:.0f} a round, paid to {noisy['agents paid']:.0f} members, we expect "
        f"{noisy['expected']:.0f} adopters, against {expected['no reward']:.0f} with no reward and "
        f"{expected['rule of thumb']:.0f} with a rule of thumb",
        f"that costs {forecast['outlay']['rule of thumb']:.0f}.",
        f"from {guaranteed['low']:.0f} to all {guaranteed['high']:.0f}",
        f"The plan for noise brings about {noisy['expected'] - guaranteed['expected']:.0f} more",
    )
    assert noisy["low"] < 17 and forecast["low"].idxmax() == "rule of thumb"
    assert guaranteed["expected"] == pytest.approx(expected["rule of thumb"], abs=0.5)
    assert forecast["expected under Fermi"].idxmax() == "guaranteed plan"


def test_the_recommended_plan_has_the_guaranteed_plans_total():
    recommended = data("karate_recommended")
    assert recommended["reward"].sum() == pytest.approx(data("karate_plan")["reward"].sum())
    assert recommended["outlay"].sum() == pytest.approx(data("karate_groups")["outlay"].sum())


def test_the_guaranteed_plan():
    plan = data("karate_plan").set_index("agent")
    starts = plan["start"][plan["reward"] > 0]
    assert sorted(starts) == ["A", "A", "B"] and (plan["end"] == "A").all()
    assert_says(
        "09",
        f"{len(plan)} members",
        f"the {(plan['start'] == 'A').sum()} who followed the instructor",
        f"would win all {len(plan)}",
        f"pays member {starts.index[starts == 'B'][0]}, who starts on B, as well as two adopters",
    )


def test_cheaper_plans():
    adopters = row("best plan found")
    assert_says(
        "09",
        f"One reward for all costs {row('uniform')[0] / row('optimal')[0]:.0f} times as much",
        f"Half of the total guarantees only {adopters[5]:.0f} adopters",
    )
    assert adopters[-1] - adopters[-2] > (adopters[-1] - adopters[0]) / 2


def test_wrong_payoffs():
    promised, *others = row("sure under the plan above")
    extra = row("total with a margin ÷ plain total")[0] - 1
    outlays = row("outlay of its own plan")
    assert_says("09", f"{outlays.min():.0f} to {outlays.max():.0f} a round would win all")
    assert max(others) < promised and row("plain plan fails")[0] == pytest.approx(67, abs=5)
    assert_says("09", f"in none of the {len(others)} other draws", f"adds only {extra:.0%}")


def test_mistakes():
    _, kept, gain = row("Fermi rule")
    assert row("Noisy")[1] == 100 and gain > 0
    assert_says("09", f"Under the Fermi rule {kept:.0f}% do")
