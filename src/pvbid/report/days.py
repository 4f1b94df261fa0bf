"""Forecast, bid and output over a day or a few."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvbid.core.site import Site
from pvbid.report.canvas import BLUE, INK, ORANGE, RED, canvas, png


def day_chart(bids: pd.DataFrame, site: Site, simulated: bool) -> bytes:
    return png(draw_days(bids, site), simulated)


def draw_days(bids: pd.DataFrame, site: Site) -> Figure:
    """Forecast, bid and, where it is known, actual output, with the days side by side."""
    figure, [plot] = canvas()
    day, days = bids["day"].factorize()
    x = np.arange(len(bids)) + day
    plot.bar(x, bids["bid_kw"], width=1, color=BLUE, alpha=0.45, label="bid")
    _line(plot, x, bids["forecast_kw"], color=ORANGE, linestyle="--", label="forecast")
    if "actual_kw" in bids:
        _line(plot, x, bids["actual_kw"], color=INK, label="actual")
        short = bids["shortage"].to_numpy()
        plot.plot(x[short], bids["bid_kw"][short], "v", color=RED, label="shortage")
    if len(days) > 1:
        plot.set_xticks(pd.Series(x).groupby(day).mean(), days.strftime("%d %b %Y"))
    else:
        step = max(1, len(x) // 12)
        plot.set_xticks(
            x[::step] - 0.5, bids.index.tz_convert(site.timezone).strftime("%H:%M")[::step]
        )
        plot.set_xlabel(f"{days[0]:%d %B %Y}, {site.timezone}")
    plot.set(ylabel="kW", ylim=(0, None))
    plot.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, ncols=4, borderaxespad=0)
    return figure


def _line(plot: Axes, x: np.ndarray, values: pd.Series, **style: str) -> None:
    """A line that breaks between days."""
    broken = np.full(x[-1] + 1, np.nan)
    broken[x] = values
    plot.plot(broken, **style)  # type: ignore[arg-type]
