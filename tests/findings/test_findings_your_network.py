"""Notebook 09 states no finding of its own, and its saved tables agree with each other."""

import re

import pytest
from helpers.findings import cells, data


def test_the_text_holds_for_any_input():
    text = " ".join(cell.source for cell in cells("09") if cell.cell_type == "markdown")
    assert not re.search("karate|the example", text)


def test_the_forecast_is_for_the_rounded_list():
    listed = data("karate_recommended")
    amounts = listed["amount to pay"]
    assert listed["reward"].sum() == pytest.approx(data("karate_plan")["reward"].sum())
    assert (amounts / listed["links"]).sum() <= listed["reward"].sum()
    forecast = data("karate_forecast").set_index("offer").loc["plan for noise"]
    groups = data("karate_groups").sum()
    assert forecast["outlay"] == pytest.approx(amounts.sum()) == groups["outlay"]
    assert forecast["expected"] == pytest.approx(groups["expected with the plan"])
    assert forecast["expected"] == data("karate_assumptions")["with the plan"][0]
    assert forecast["expected"] == data("karate_budgets")["with the plan"][1]
