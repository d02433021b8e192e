"""One look for every figure."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

# Okabe and Ito's colours, with a wine and a grey, stay apart for colour-blind readers.
METHOD_STYLES: dict[str, dict[str, Any]] = {
    "rand": {"label": "rand", "color": "#999999", "marker": "x"},
    "deg": {"label": "deg", "color": "#E69F00", "marker": "s"},
    "iro": {"label": "IRO", "color": "#56B4E9", "marker": "v"},
    "ipo": {"label": "IPO", "color": "#CC79A7", "marker": "^"},
    "ime": {"label": "IME", "color": "#009E73", "marker": "D"},
    "ipro": {"label": "IPRO", "color": "#0072B2", "marker": "o"},
    "search": {"label": "search (ours)", "color": "#D55E00", "marker": "P"},
    "optimal": {"label": "optimal", "color": "#000000", "marker": "."},
    "uniform": {"label": "uniform", "color": "#882255", "marker": "h"},
}
A_COLOUR, B_COLOUR, REWARD_COLOUR = "#8EC5E8", "#FFFFFF", "#D55E00"


def use_paper_style() -> None:
    """Set matplotlib's defaults to those of the study's figures."""
    plt.rcParams.update(
        {
            "figure.constrained_layout.use": True,
            "figure.dpi": 90,
            "savefig.dpi": 180,
            "font.size": 9.5,
            "axes.titlesize": 10,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "lines.linewidth": 1.2,
            "lines.markersize": 4.5,
            "pdf.fonttype": 42,  # journals refuse Type 3 fonts
        }
    )


def axes_or_new(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    return plt.subplots()[1] if ax is None else ax
