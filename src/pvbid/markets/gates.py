"""Gates, and the orders that are given at them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pvbid.core.days import DAY, HOUR, moments
from pvbid.core.site import Site


@dataclass(frozen=True)
class Orders:
    """What a strategy offers of a gate's product. Each array has one value per interval.

    Attributes
    ----------
    kw : the quantity, in kW through the interval.
    limit_price : the lowest price at which it sells, in the product's unit; NaN or None for any.
    details : further columns of the plan, for people and for the strategy's later gates.
    most_kw : the most that may be ordered. It is filled in for `Gate.conform`, which may round up.
    """

    kw: np.ndarray
    limit_price: np.ndarray | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    most_kw: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class Gate:
    """A deadline for one product. Subclass it where the product has lots, or an auction.

    Attributes
    ----------
    name : the product, as people call it.
    hour : when it closes, on the site's clock on the day before delivery.
    lead_hours : for a rolling gate instead: how long before each interval's start it closes.
    quantity, price : the plan's columns for its orders.
    revises : a column of the plan or of its commitments. The gate then opens only where that is
        above zero, and its orders take from it and not from the plant's free capacity.
    binding : whether bidding again after it has closed repeats the orders that were sent, even if
        it is the market's last gate, because what they came to decides how the plant runs.
    """

    name: str = "day-ahead"
    hour: float | None = None
    lead_hours: float | None = None
    quantity: str = "bid_kw"
    price: str = "limit_price"
    revises: str | None = None
    binding: bool = False

    def __post_init__(self) -> None:
        if (self.hour is None) == (self.lead_hours is None):
            raise ValueError(f"gate {self.name} needs either an hour or lead_hours")

    def closes(self, site: Site, table: pd.DataFrame) -> pd.DatetimeIndex:
        """When the gate closes for each of the table's intervals, in UTC.

        Override it for a rolling gate only: one on the eve always closes at its `hour`.
        """
        if self.lead_hours is not None:
            return pd.DatetimeIndex(table.index - self.lead_hours * HOUR)
        return moments(pd.DatetimeIndex(table["day"]) - DAY, site, self.hour or 0)

    def conform(self, orders: Orders, table: pd.DataFrame) -> Orders:
        """The orders as the exchange takes them: in its lots and ticks, within `most_kw`."""
        return orders

    def clear(self, plan: pd.DataFrame, outcomes: pd.DataFrame) -> Mapping[str, np.ndarray]:
        """Columns that say what the orders came to, such as `sold_kw`; none if all are accepted.

        A price that is not yet published is NaN in `outcomes`.
        """
        return {}


def last_on_eve(gates: Iterable[Gate]) -> Gate:
    """The last of the gates that close on the day before delivery."""
    return [gate for gate in gates if gate.hour is not None][-1]


def with_commitments(
    plan: pd.DataFrame, outcomes: pd.DataFrame, gates: Iterable[Gate]
) -> pd.DataFrame:
    """A plan with what each gate's orders came to, at the outcomes of the same intervals."""
    for gate in gates:
        if cleared := gate.clear(plan, outcomes):
            plan = plan.assign(**cleared)
    return plan
