"""One look for every figure."""

from string import ascii_lowercase
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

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
_SPARE_COLOURS = ("#332288", "#117733", "#999933", "#AA4499", "#44AA99", "#661100")
_SPARE_MARKERS = ("*", "X", "p", "<", ">")
_own_styles: dict[str, dict[str, Any]] = {}
A_COLOUR = "#8EC5E8"
B_COLOUR = "#FFFFFF"
REWARD_COLOUR = "#D55E00"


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


def style_of(method: str) -> dict[str, Any]:
    """A method's label and look. A user's own keeps the look that it was first given."""
    if method not in METHOD_STYLES and method not in _own_styles:
        at = len(_own_styles)
        _own_styles[method] = {
            "label": str(method).lstrip("_"),  # legends skip labels that start so
            "color": _SPARE_COLOURS[at % len(_SPARE_COLOURS)],
            "marker": _SPARE_MARKERS[at % len(_SPARE_MARKERS)],
            "linestyle": "--",
        }
    return METHOD_STYLES.get(method) or _own_styles[method]


def letter_panels(figure: Figure) -> None:
    """Begin each panel's title with (a), (b) and so on, unless there is only one panel."""
    panels: dict[Any, Axes] = {}
    for ax in figure.axes:
        if ax.get_subplotspec() and ax.has_data() and not hasattr(ax, "_colorbar"):
            panels.setdefault(ax.get_subplotspec(), ax)  # twin axes share one place
    if len(panels) > 1:
        for letter, ax in zip(ascii_lowercase, panels.values(), strict=False):
            title = (ax.get_title() or ax.get_title("left")).removeprefix(f"({letter}) ")
            ax.set_title("")
            ax.set_title(f"({letter}) {title}", loc="left")


def can_draw(text: str) -> bool:
    """Whether the fonts in use have all the letters of a text. The default has no Korean, say."""
    paths = (findfont(FontProperties(family=[own])) for own in plt.rcParams["font.family"])
    fonts = [*map(get_font, paths)]
    return all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in set(text))


def axes_or_new(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    return plt.subplots()[1] if ax is None else ax
