"""What a backtest shows, in plain words and in one small table."""

from dataclasses import dataclass

from pvbid.evaluation.bootstrap import Estimate, estimate
from pvbid.workflow.backtest import Backtest

SIMULATED = "SIMULATED WEATHER: this shows how pvbid works, and says nothing about a real plant."


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]


def money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:,.2f}"


def verdict(result: Backtest) -> list[str]:
    """A few sentences, the conclusion first."""
    strategy = result.bidder.strategy
    said = _on_profit(result) if strategy.objective == "profit" else _on_energy(result)
    metrics = result.metrics
    if "test/months_over_limit" in metrics:
        said.append(
            f"It made {metrics['test/balancing_bids']:,.0f} balancing bids, of which "
            f"{metrics['test/balancing_shortages']:,.0f} fell short. Months at or over the "
            f"limit: {metrics['test/months_over_limit']:.0f}."
        )
    if (days := result.ledger["day"].nunique()) < 60:
        said.append(f"The test has only {days} days, so treat all of this as a first look.")
    return said


def _on_energy(result: Backtest) -> list[str]:
    strategy, metrics = result.bidder.strategy, result.metrics
    budget, rate = strategy.shortage_budget, result.estimates["test/shortage_rate"]
    share = metrics["test/delivered_share"]
    kept = f"{'within' if rate.value <= budget else 'over'} the budget of {100 * budget:g}%"
    if rate.low <= budget < rate.value:
        kept += " by no more than sampling noise"
    said = [
        f"Strategy {result.label} delivered {share:.1%} of the plant's energy and fell short in "
        f"{rate.value:.1%} of intervals, {kept}."
    ]
    if strategy.name != "flat" and "flat" in result.baselines:
        gain = result.estimates["gain/flat/delivered_share"]
        lead = "{:+.1f} points, 95% interval {:+.1f} to {:+.1f}".format(*(100 * x for x in gain))
        said.append(
            f"It delivered {_than(gain)} the flat factor ({lead}), which fell short in "
            f"{metrics['baseline/flat/shortage_rate']:.1%}. At this run's own shortage rate, the "
            "best flat factor in hindsight delivers "
            f"{metrics['hindsight/flat_delivered_share']:.1%}."
        )
    scores = {name: result.bootstrap.scores(ledger) for name, ledger in _contenders(result).items()}
    safe = {n: s for n, s in scores.items() if estimate(s["shortage_rate"]).low <= budget}
    if safe:
        best = max(safe, key=lambda name: safe[name]["delivered_share"][0])
        said.append(f"Of the strategies within budget or noise, '{best}' delivered the most.")
    else:
        said.append("No strategy here kept the budget.")
    richest = max(scores, key=lambda name: scores[name]["profit"][0])
    if richest != result.label and result.estimates[f"gain/{richest}/profit"].sign < 0:
        said.append(
            f"If profit is all that counts, '{richest}' earned more: "
            f"{money(scores[richest]['profit'][0])} against {money(metrics['test/profit'])}."
        )
    return said


def _on_profit(result: Backtest) -> list[str]:
    metrics = result.metrics
    said = [
        f"Strategy {result.label} earned {money(metrics['test/profit'])} "
        f"{result.bidder.setup.market.currency}, where perfect foresight earns "
        f"{money(metrics['baseline/perfect/profit'])}."
    ]
    if rivals := [name for name in _contenders(result) if name != result.label]:
        best = max(rivals, key=lambda name: metrics[f"baseline/{name}/profit"])
        gain = result.estimates[f"gain/{best}/profit"]
        said.append(
            f"That is {_than(gain)} the best baseline, {best} (a difference of "
            f"{money(gain.value)}, 95% interval {money(gain.low)} to {money(gain.high)})."
        )
    return said


def _contenders(result: Backtest) -> dict:
    ledgers = {result.label: result.ledger} | result.baselines
    return {name: ledger for name, ledger in ledgers.items() if name != "perfect"}


def _than(gain: Estimate) -> str:
    return {1: "more than", -1: "less than", 0: "the same, within noise, as"}[gain.sign]


def scoreboard(result: Backtest, intervals: bool = False) -> Table:
    """The run above its baselines; with `intervals`, also its lead over each of them."""
    metrics, own = result.metrics, result.label
    currency = result.bidder.setup.market.currency
    header = ["Strategy", "Shortages", "Rate", "Delivered", f"Profit ({currency})"]
    counts = {"balancing_shortages": "Balancing short", "months_over_limit": "Months over"}
    counts = {key: title for key, title in counts.items() if f"test/{key}" in metrics}
    header += counts.values()
    if intervals:
        header += ["Lead in delivery (points)", "Lead in profit"]
    rows = []
    for name in (None, *(name for name in result.baselines if name != own)):
        prefix = f"baseline/{name}" if name else "test"
        row = [
            name or f"{own} (this run)",
            f"{metrics[f'{prefix}/shortage_count']:,.0f}",
            f"{metrics[f'{prefix}/shortage_rate']:.1%}",
            f"{metrics[f'{prefix}/delivered_share']:.1%}",
            money(metrics[f"{prefix}/profit"]),
            *(f"{metrics[f'{prefix}/{key}']:,.0f}" for key in counts),
        ]
        if intervals and name:
            share, profit = (
                result.estimates[f"gain/{name}/{s}"] for s in ("delivered_share", "profit")
            )
            row.append("{:+.1f} [{:+.1f}, {:+.1f}]".format(*(100 * value for value in share)))
            row.append("{} [{}, {}]".format(*map(money, profit)))
        rows.append(row + [""] * (len(header) - len(row)))
    days = result.ledger["day"]
    title = f"Test period {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}, {len(days):,} intervals"
    return Table(title, header, rows)
