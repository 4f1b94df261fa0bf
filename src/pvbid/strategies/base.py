"""What every strategy is given, and what it must do."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from pvbid.core.progress import Progress, silent
from pvbid.core.settings import L, Part, Share
from pvbid.core.site import Site
from pvbid.markets.base import Market
from pvbid.markets.gates import Gate, Orders
from pvbid.markets.history import History
from pvbid.models.base import Offer
from pvbid.models.outlook import Outlook, QuantileOutlook


@dataclass(frozen=True)
class GateView:
    """All that is known when a gate closes, and nothing later.

    Attributes
    ----------
    table : `schemas.TABLE` of the intervals to order for, with the market's expected prices.
    outlook : what the model says of those intervals.
    history : the strategy's `memory_days` and the delivery day, as far as they are known.
    committed : the orders of earlier gates for those intervals, and what they came to.
    state : the strategy's own notes, kept from gate to gate. Only `Strategy.lasting` is stored.
    """

    site: Site
    market: Market
    gate: Gate
    table: pd.DataFrame
    outlook: Outlook
    history: History
    committed: pd.DataFrame = field(default_factory=pd.DataFrame)
    state: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def day(self) -> pd.Timestamp:
        """The delivery day."""
        return self.table["day"].iloc[-1]

    @property
    def forecast_kw(self) -> np.ndarray:
        return self.table["forecast_kw"].to_numpy()

    @property
    def available(self) -> np.ndarray:
        """The share of the site file's plant that is expected to run in each interval."""
        return np.asarray(self.table.get("available", np.ones(len(self.table))))

    @cached_property
    def quantiles(self) -> QuantileOutlook:
        """The outlook, for a strategy that needs quantiles: none is above what may be bid."""
        assert isinstance(self.outlook, QuantileOutlook)
        limit = self.site.limit_kw * self.available[:, None]
        return replace(self.outlook, power_kw=np.minimum(self.outlook.power_kw, limit))


@dataclass(frozen=True)
class Hindcast:
    """Past days as their gates saw them, and `schemas.OUTCOMES` of them. All were measured."""

    view: GateView
    outcomes: pd.DataFrame

    @property
    def actual_kw(self) -> np.ndarray:
        return self.outcomes["actual_kw"].to_numpy()


@dataclass(frozen=True)
class TrainingSet:
    """What a strategy is fitted on, as of the last of its gates on the day before delivery.

    Attributes
    ----------
    training : the whole training period, without an outlook.
    held_out : days that the model was not fitted on, with its outlook, if `Strategy.calibrated`.
    trials : how many rules a search may try.
    """

    training: Hindcast
    held_out: Hindcast | None
    trials: int
    seed: int
    progress: Progress = silent


class Strategy(Part[L]):
    """Turns an outlook into orders.

    `objective` is what counts as good: the most delivered `energy` while at most
    `shortage_budget` of the intervals fall short, or `profit`. A fixed rule does not pursue it,
    but is compared with the baselines that do.
    """

    objective: Literal["energy", "profit"]
    shortage_budget: Share

    # Set where a day's orders follow from that day's rows alone. One view then holds all the days
    # and no history, which is much quicker.
    batched: ClassVar[bool] = False
    # Cleared where it has a memory but keeps no state and reads no earlier orders.
    replayed: ClassVar[bool] = True
    # Set where it has one gate, reads no earlier orders, and defines `catch_up`.
    catches_up: ClassVar[bool] = False
    # Settings that a baseline takes from the chosen strategy, so that they meet on equal terms.
    shared: ClassVar[tuple[str, ...]] = ("objective", "shortage_budget")

    @property
    def needs(self) -> Offer | None:
        """The kind of outlook that it bids from."""
        return None

    @property
    def markets(self) -> tuple[str, ...] | None:
        """The kinds of market that it can bid in; None for all."""
        return None

    @property
    def calibrated(self) -> bool:
        """Whether it is fitted on predictions for held-out days."""
        return False

    @property
    def memory_days(self) -> int:
        """How many days of history it reads; 0 if it reads none.

        A strategy with a memory is `replayed` from the end of its training, so that its state is
        the same in a backtest and on the morning of a bid.
        """
        return 0

    @property
    def replay_days(self) -> int:
        """How many days of replay rebuild its state. A bid replays at most twice as many."""
        return 120

    @property
    def outlasts_refits(self) -> bool:
        """Whether its fit can serve the next model too, since it corrects itself."""
        return False

    def lasting(
        self, state: dict[str, Any], outcomes: pd.DataFrame, last_day: pd.Timestamp
    ) -> dict[str, np.ndarray]:
        """The state that its successor starts from, once the days up to `last_day` are settled."""
        return {}

    def gates(self, market: Market) -> tuple[Gate, ...]:
        """The market's gates at which it gives orders."""
        return market.gates[:1]

    def fit(self, days: TrainingSet) -> Self:
        return self

    def orders(self, view: GateView) -> Orders:
        """Its orders at one gate. They are cut to the plant's limit and the product's lots."""
        raise NotImplementedError(f"strategy {self.name} must define orders()")

    def catch_up(self, view: GateView) -> None:
        """Leave `view.state` as `orders` would, had it been given the view's days one by one.

        The history is as of the last of their gates. It spares a bid the replay of each day.
        """
        raise NotImplementedError(f"strategy {self.name} must define catch_up()")

    def frontier(self, view: GateView) -> list[np.ndarray]:
        """After `orders`: the kW at other levels of risk, from careful to bold, if it has them."""
        return []

    def facts(self) -> dict[str, float]:
        """Metrics that describe the fit itself."""
        return {}

    def warnings(self, plan: pd.DataFrame, market: Market) -> list[str]:
        """What an operator must know before sending one day's plan."""
        return []

    def notes(self) -> list[str]:
        """What whoever reads the results must know."""
        return []


def __getattr__(name: str) -> Any:
    if name in ("Situation", "Experience", "Evidence"):
        return getattr(import_module("pvbid.workflow.deprecated"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
