"""What the page on fitting and the README say is what the benchmark's tables on that page show."""

import pandas as pd
from helpers.findings import ROOT, assert_says

PAGE = "docs/fitting.md"


def table(name):
    text = (ROOT / PAGE).read_text("utf-8").split(f"<!-- {name} -->\n")[1].split("<!--")[0]
    titles, _, *rows = (line.strip("| ").split(" | ") for line in text.splitlines())
    return pd.DataFrame(rows, columns=titles).set_index(titles[0])


def test_the_forecasts():
    forecasts = table("forecasts")
    then, end, made_up, constant, best = forecasts.iloc[0, :5].astype(int)
    assert abs(constant - best) < 0.02 * end
    brazil = forecasts.loc["Brazil, 12 of 19"]
    assert int(brazil["All three rules"].split()[-1]) < 0.8 * int(brazil["At the end"])
    assert_says(
        PAGE,
        f"from {then} adopters to {made_up}, where the truth was {end}",
        f"The fitted rule expects {best}",
    )
    assert_says(
        "README.md",
        f"the {then} adopters of year 3 to fall to {made_up} with no reward. They rose to {end}",
        f"the model forecasts {best}",
    )


def test_the_rules():
    rules = table("fits")["Best rule"].tolist()
    assert rules[:2] == ["best response"] * 2 and rules[3] == "none beats the shuffles"
    extra = table("wrong-rules").astype(int)
    own = extra.loc[["The plan for imitation", "The plan for best response"]].to_numpy()
    assert own[1, 0] < own[0, 0] / 10 and own[0, 1] < own[1, 1] / 10
