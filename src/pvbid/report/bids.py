"""Pictures of any run's bids."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvbid.core.site import Site
from pvbid.report.canvas import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    RED,
    Picture,
    as_percent,
    canvas,
    picture,
)
from pvbid.strategies.tuned import Tuned
from pvbid.workflow.backtest import Backtest

MARKERS = "s^vDPX"


def pictures(result: Backtest) -> Iterator[Picture]:
    simulated, strategy = result.bidder.simulated, result.bidder.strategy
    yield picture(
        "frontier",
        "Shortages against delivered energy",
        "Up and to the left is better. The grey line is every flat factor: a method earns its "
        "keep only above it.",
        _frontier(result),
        simulated,
    )
    yield picture(
        "week",
        "A week of bids",
        "The test week with the median number of shortages, bidding hours only.",
        draw_days(_typical_week(result.ledger), result.recipe.site),
        simulated,
    )
    yield picture(
        "monthly_shortages",
        "Shortage rate by month",
        "Shortages come in spells, so single months stray from the year's rate.",
        _monthly(result),
        simulated,
    )
    if isinstance(strategy, Tuned):
        yield picture(
            "optuna_history",
            "The search for thresholds and factors",
            "Each trial's value on held-out days. The first are A, B, C and a flat factor.",
            _history(strategy),
            simulated,
        )


def _frontier(result: Backtest) -> Figure:
    figure, [plot] = canvas(height=4.6)
    metrics, strategy = result.metrics, result.bidder.strategy

    def point(prefix: str) -> tuple[float, float]:
        return metrics[f"{prefix}/shortage_rate"], metrics[f"{prefix}/delivered_share"]

    plot.plot(*result.flat_frontier.to_numpy().T, color=GREY, label="any flat factor")
    if len(result.frontier):
        label = f"{strategy.name}, bolder or more careful"
        plot.plot(*result.frontier.to_numpy().T, color=BLUE, linewidth=1, label=label)
    for number, name in enumerate(name for name in result.baselines if name != strategy.name):
        colour = INK if name == "perfect" else COLOURS[1:][number % 5]
        marker = MARKERS[number % len(MARKERS)]
        plot.plot(*point(f"baseline/{name}"), marker, color=colour, label=name, clip_on=False)
    plot.plot(*point("test"), "o", color=BLUE, markersize=10, label=f"{strategy.name} (this run)")
    if strategy.objective == "energy":
        plot.axvline(strategy.shortage_budget, color=RED, linestyle=":", label="shortage budget")
    widest = max(point(f"baseline/{name}")[0] for name in result.baselines)
    plot.set(xlabel="Intervals that fell short", ylabel="Energy delivered", ylim=(0, 1.02))
    plot.set_xlim(-0.005, max(widest, point("test")[0], 0.1) * 1.08)
    as_percent(plot.xaxis, plot.yaxis)
    plot.legend(loc="lower right", frameon=False, ncols=2)
    return figure


def _typical_week(ledger: pd.DataFrame) -> pd.DataFrame:
    week = ledger["day"].factorize()[0] // 7
    counts = ledger["shortage"].groupby(week).sum()
    whole = counts.iloc[:-1] if len(counts) > 1 else counts
    return ledger[week == whole.sort_values(kind="stable").index[len(whole) // 2]]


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


def _monthly(result: Backtest) -> Figure:
    figure, [plot] = canvas(height=3)
    strategy = result.bidder.strategy
    rates = result.ledger.groupby(result.ledger["day"].dt.to_period("M"))["shortage"].mean()
    plot.bar(range(len(rates)), rates, color=BLUE)
    step = -(-len(rates) // 12)
    plot.set_xticks(range(len(rates))[::step], rates.index.strftime("%b\n%Y")[::step])
    if strategy.objective == "energy":
        plot.axhline(strategy.shortage_budget, color=RED, linestyle=":", label="shortage budget")
        plot.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, borderaxespad=0)
    plot.set_ylabel("Intervals that fell short")
    as_percent(plot.yaxis)
    return figure


def _history(strategy: Tuned) -> Figure:
    figure, [plot] = canvas(height=3)
    values = strategy.fitted.values
    trials = np.arange(1, len(values) + 1)
    plot.plot(trials, values, ".", color=GREY, label="trial")
    plot.step(trials, np.maximum.accumulate(values), where="post", color=BLUE, label="best so far")
    energy = strategy.objective == "energy"
    plot.set(xlabel="Trial", ylabel="Energy delivered in budget" if energy else "Profit")
    if energy:
        as_percent(plot.yaxis)
    plot.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, ncols=2, borderaxespad=0)
    return figure
