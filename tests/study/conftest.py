import matplotlib.pyplot as plt
import pandas as pd
import pytest


@pytest.fixture
def files(tmp_path):
    """Write a network and its agents, and return the parameters that name them."""

    def write(links, people):
        (tmp_path / "net.csv").write_text(links, "utf-8")
        (tmp_path / "people.csv").write_text(people, "utf-8")
        names = {"network": tmp_path / "net.csv", "agents": tmp_path / "people.csv"}
        return {key: str(path) for key, path in (names | {"out": tmp_path}).items()}

    with plt.rc_context(), pd.option_context("display.html.use_mathjax", True):
        yield write
