"""What all figures share: size, colours, and the mark on simulated weather."""

from collections.abc import Callable
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import joblib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

# Okabe and Ito's palette, which survives colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
GREY, INK = "#8a8f98", "#20242a"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)

_recent: dict[str, bytes] = {}


@dataclass(frozen=True)
class Picture:
    """A finished figure. `name` is its file's, and `caption` says how to read it."""

    name: str
    title: str
    caption: str
    png: bytes


def canvas(
    columns: int = 1, height: float = 3.6, left: float = 0.085, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A row of plots with fixed margins, since automatic layout doubles the time to draw."""
    figure = Figure(figsize=(9, height), dpi=110)
    margins = {"left": left, "right": 0.98, "bottom": 0.58 / height, "top": 1 - 0.42 / height}
    spacing = margins | {"wspace": 0.08 if options.get("sharey") else 0.28}
    plots = list(figure.subplots(1, columns, squeeze=False, gridspec_kw=spacing, **options)[0])
    for plot in plots:
        plot.spines[["top", "right"]].set_visible(False)
    return figure, plots


def as_percent(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_formatter(PercentFormatter(1))


def png(figure: Figure, simulated: bool) -> bytes:
    if simulated:
        figure.text(0.995, 0.008, "SIMULATED WEATHER", color=RED, size=8, ha="right", va="bottom")
    content = BytesIO()
    figure.savefig(content, format="png", pil_kwargs={"compress_level": 3})
    return content.getvalue()


def drawn_once(draw: Callable[..., Figure], *facts: object, simulated: bool) -> bytes:
    """The PNG of `draw(*facts)`. The jobs of a sweep over strategies share their model's."""
    key = joblib.hash((draw.__name__, facts, simulated))
    if key not in _recent:
        if len(_recent) >= 32:
            _recent.clear()
        _recent[key] = png(draw(*facts), simulated)
    return _recent[key]


def picture(name: str, title: str, caption: str, figure: Figure, simulated: bool) -> Picture:
    return Picture(name, title, caption, png(figure, simulated))
