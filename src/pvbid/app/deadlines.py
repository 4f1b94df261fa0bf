"""Which of a day's gates have closed, and what was sent for them."""

import pandas as pd

from pvbid.core.days import DAY, moment
from pvbid.core.errors import ConfigError
from pvbid.core.settings import choose_from
from pvbid.data.issued import Issue, IssuedBids
from pvbid.markets.gates import Gate
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.trading import Sent

# What a sheet says of the issue itself, and not of its orders.
ABOUT_THE_ISSUE = ["end", "weather", "model", "model_version", "status", "on_record"]


def gate_named(bidder: Bidder, name: str) -> Gate:
    gates = {gate.name: gate for gate in bidder.market.gates}
    if name not in gates:
        raise ConfigError(f"--gate {name}: the market has no such gate. {choose_from(name, gates)}")
    return gates[name]


def on_site_clock(text: str, bidder: Bidder) -> pd.Timestamp:
    """A moment in UTC, from ISO 8601 text that is on the site's clock unless it names its zone."""
    try:
        stamp = pd.Timestamp(pd.to_datetime(text, format="ISO8601"))
        return (stamp if stamp.tz else stamp.tz_localize(bidder.site.timezone)).tz_convert("UTC")
    except (ValueError, AttributeError):
        raise ConfigError(f"--at {text}: write a moment as 2024-03-31T09:30") from None


def last_closing(bidder: Bidder, day: pd.Timestamp) -> pd.Timestamp:
    """After this moment, nothing more can be ordered for a day."""
    if (gate := bidder.market.gates[-1]).hour is not None:
        return moment(day - DAY, bidder.site, gate.hour)
    return gate.closes(bidder.site, bidder.preprocessor.grid(day, day)).max()


def as_of(
    bidder: Bidder, day: pd.Timestamp, now: pd.Timestamp, at: pd.Timestamp | None, gate: Gate | None
) -> pd.Timestamp | None:
    """The moment of bidding. None replays a day that is over, each gate as of its own close."""
    if now < moment(day + DAY, bidder.site):
        if at is not None:
            raise ConfigError(f"--at replays a day that is over, which {day:%Y-%m-%d} is not")
        return now
    if at is None and gate is not None and gate.hour is not None:
        return moment(day - DAY, bidder.site, gate.hour)
    return at


def sent_by(
    record: IssuedBids, bidder: Bidder, day: pd.Timestamp, when: pd.Timestamp | None
) -> tuple[Sent, list[str]]:
    """What stands at a moment from `as_of`, and the warnings.

    The market's very last gate is left open, unless it is binding and had orders: an issue after
    it is on record as late. A rolling gate is open only for the intervals that it closes for
    within one interval's time.
    """
    gates, sent, warnings = bidder.market.gates, {}, []
    closes = {g: moment(day - DAY, bidder.site, g.hour) for g in gates if g.hour is not None}
    eve_ends = max(closes.values())
    for gate, closed in closes.items():
        last = gate.hour == gates[-1].hour
        if (last and not gate.binding) or (when is not None and when <= closed):
            continue
        if issue := record.last_by(day, closed):
            sent[gate.name] = _orders(issue, bidder)
            warnings.append(
                f"the {gate.name} gate has closed, so the {gate.name} bids of {issue.path} stand"
            )
        elif not last and (when is not None or record.last_by(day, eve_ends)):
            sent[gate.name] = None
            warnings.append(
                f"the {gate.name} gate has closed with no bids on record: none are made for it"
            )
    if when is None:
        return sent, warnings
    for gate in (gate for gate in gates if gate.hour is None):
        grid = bidder.preprocessor.grid(day, day)
        left = gate.closes(bidder.site, grid) - when
        due = (left >= pd.Timedelta(0)) & (left < grid["end"].iloc[0] - grid.index[0])
        newest = record.last_by(day, when) if when > eve_ends else None
        held = _orders(newest, bidder) if newest else pd.DataFrame(index=grid.index)
        held = held.reindex(grid.index[~due])
        sent[gate.name] = held.assign(**{gate.quantity: held.get(gate.quantity, 0.0)})
    return sent, warnings


def _orders(issue: Issue, bidder: Bidder) -> pd.DataFrame:
    orders = bidder.market.desk.orders(issue.bids())
    return orders.drop(columns=ABOUT_THE_ISSUE, errors="ignore").dropna(axis=1, how="all")
