"""Runs strategies and markets that were written for pvbid's first release.

Such a strategy has `plan(situation)` in place of `orders(view)`. Such a market gives its sheet and
its advice itself, and its `expected_prices` takes a `History`.
"""

import warnings
from dataclasses import dataclass, replace
from functools import cache
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from pvbid.core.site import Site
from pvbid.markets.base import Market
from pvbid.markets.desk import Desk
from pvbid.markets.gates import Gate, Orders
from pvbid.markets.history import History
from pvbid.models.outlook import Outlook, joined
from pvbid.strategies.base import GateView, Hindcast, Strategy, TrainingSet

# The methods that a market had, by the names that its desk has for them.
DESK_METHODS = {
    "sheet": "sheet",
    "price_rows": "prices_read",
    "warnings": "cautions",
    "assumptions": "pretences",
    "notes": "notes",
}

Evidence = TrainingSet


@dataclass(frozen=True)
class Situation:
    site: Site
    market: Market
    table: pd.DataFrame
    outlook: Outlook
    history: History
    earlier: "Situation | None" = None

    forecast_kw = GateView.forecast_kw
    quantiles = GateView.quantiles


@dataclass(frozen=True)
class Experience:
    situation: Situation
    outcomes: pd.DataFrame

    actual_kw = Hindcast.actual_kw


@cache
def adapted(part: type[Any]) -> type[Any]:
    """A class with today's interface: `part` itself, unless it has the first release's."""
    if issubclass(part, Strategy) and hasattr(part, "plan"):
        adapter: type[Any] = _strategy(part)
    elif issubclass(part, Market) and _is_old_market(part):
        adapter = _market(part)
    else:
        return part
    warnings.warn(
        f"{part.__name__} has a deprecated interface: see docs/extending.md",
        DeprecationWarning,
        stacklevel=2,
    )
    return adapter


def _situation(view: GateView) -> Situation:
    outcomes, orders = view.history.outcomes, view.history.orders
    issued = orders.reindex(index=outcomes.index, columns=["bid_kw"])["bid_kw"]
    history = replace(view.history, outcomes=outcomes.assign(issued_kw=issued))
    return Situation(view.site, view.market, view.table, view.outlook, history)


def _strategy(old: Any) -> type[Strategy]:
    class Adapter(old):
        batched = catches_up = False

        def fit(self, days: TrainingSet) -> Any:
            pasts = {"training": days.training, "held_out": days.held_out}
            as_before: dict[str, Any] = {
                name: past and Experience(_situation(past.view), past.outcomes)
                for name, past in pasts.items()
            }
            return super().fit(replace(days, **as_before))

        def orders(self, view: GateView) -> Orders:
            now = _situation(view)
            if self.memory_days and (before := view.state.get("situation")):
                # It rebuilds its state from all the days since its training, at every call.
                outcomes = now.history.outcomes.combine_first(before.history.outcomes)
                now = replace(
                    now,
                    table=pd.concat([before.table, now.table]),
                    outlook=joined([before.outlook, now.outlook]),
                    history=replace(now.history, outcomes=outcomes),
                )
            view.state["situation"] = now
            plan = {name: kw[-len(view.table) :] for name, kw in self.plan(now).items()}
            return Orders(np.asarray(plan.pop("bid_kw")), details=plan)

        def frontier(self, view: GateView) -> list[np.ndarray]:
            return [kw[-len(view.table) :] for kw in super().frontier(view.state["situation"])]

    return Adapter


def _is_old_market(market: type[Market]) -> bool:
    names = (*DESK_METHODS.values(), "early_gate_hour")
    takes_history = "outcomes" not in signature(market.expected_prices).parameters
    return takes_history or any(hasattr(market, name) for name in names)


def _market(old: Any) -> type[Market]:
    desk_of = old.desk.fget

    def inherited(name: str) -> Any:
        return lambda self, *given: getattr(desk_of(self), name)(*given)

    # What its methods reach through `super()`.
    defaults: Any = type(
        "Defaults", (), {was: inherited(name) for name, was in DESK_METHODS.items()}
    )

    class Adapter(old, defaults):
        @property
        def gates(self) -> tuple[Gate, ...]:
            early = getattr(self, "early_gate_hour", None)
            return super().gates if early is None else (Gate(hour=early),)

        @property
        def desk(self) -> Desk:
            base = type(super().desk)
            own = {name: staticmethod(getattr(self, was)) for name, was in DESK_METHODS.items()}
            return type(base.__name__, (base,), own)(self)

        def expected_prices(self, table: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
            expected = super().expected_prices
            modern = "outcomes" in signature(expected).parameters
            return expected(table, outcomes if modern else History(outcomes, self.lag))

    return Adapter
