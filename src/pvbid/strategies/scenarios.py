"""The forecast less its headroom, sent to a market by its risk class (Cui et al., 2025)."""

from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat

from pvbid.markets.japan.rules import SLOT_HOURS
from pvbid.models.base import Offer
from pvbid.models.outlook import ClassOutlook
from pvbid.strategies.base import Evidence, Situation
from pvbid.strategies.headroom import Surfaces, fit_surfaces
from pvbid.strategies.two_gates import (
    TwoGates,
    at_spot_gate,
    japan_of,
    spot_view,
    two_market_plan,
)

RiskClasses = tuple[Annotated[int, Field(ge=1, le=5)], ...]


class Scenario(TwoGates[Surfaces]):
    """Every slot goes to the balancing market but those of `spot_classes`.

    `bold_classes` bid their whole forecast. With `higher_price`, the balancing market is used only
    where it is expected to pay more per kW. A block goes there only if all its slots may.
    """

    mu: float = Field(gt=0, le=1)
    bin_width: float = Field(ge=0.001, le=0.25)
    fence: NonNegativeFloat
    spot_classes: RiskClasses
    bold_classes: RiskClasses
    higher_price: bool

    @property
    def needs(self) -> Offer | None:
        return "5 classes" if self.spot_classes or self.bold_classes else None

    def fit(self, evidence: Evidence) -> Self:
        past = evidence.training
        table, capacity = past.situation.table, past.situation.site.capacity_kw
        lit = table["daylit"].to_numpy()
        output = past.situation.forecast_kw[lit] / capacity
        error = output - past.actual_kw[lit] / capacity
        clearness = table["clearness"].to_numpy()[lit]
        return self.having(
            fit_surfaces(output, clearness, error, self.mu, self.bin_width, self.fence)
        )

    def plan(self, situation: Situation) -> dict[str, np.ndarray]:
        _, balancing_kw, kept = self._at_gate(situation)
        spot_kw, classes = np.zeros(len(kept)), _classes(situation)
        if early := spot_view(situation):
            planned, _, early_kept = self._at_gate(early)
            spot_kw = at_spot_gate(situation, planned, spot_kw)
            kept = at_spot_gate(situation, early_kept, kept)
            classes = np.where(kept, classes, at_spot_gate(situation, _classes(early), classes))
        plan = two_market_plan(situation, kept, balancing_kw, spot_kw)
        return plan | {"risk_class": classes} if classes.any() else plan

    def _at_gate(self, view: Situation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From one forecast run: the planned output, its balancing bid, and whether it is one."""
        market, table, capacity = japan_of(view), view.table, view.site.capacity_kw
        classes = _classes(view)
        headroom = self.fitted(view.forecast_kw / capacity, table["clearness"].to_numpy())
        held_back = np.where(np.isin(classes, self.bold_classes), 0, headroom * capacity)
        planned = np.maximum(view.forecast_kw - held_back, 0)

        blocks = market.blocks(table)
        allowed = ~np.isin(classes, self.spot_classes) & market.in_whole_block(table)
        allowed = pd.Series(allowed).groupby(blocks).transform("all").to_numpy()
        if self.higher_price:
            lead = table["price_reserve"] - table["price_spot"] * SLOT_HOURS
            allowed = allowed & (lead.groupby(blocks).transform("sum") > 0).to_numpy()
        offer = market.offerable(planned, table) * allowed
        return planned, offer, (offer > 0) if market.min_bid_kw else allowed

    def facts(self) -> dict[str, float]:
        surfaces = self.fitted
        return {"peak_output": surfaces.peak, "peak_error": float(surfaces.points[:, 2].max())}


def _classes(view: Situation) -> np.ndarray:
    """The predicted risk classes; 0 without a classifier."""
    outlook = view.outlook
    return outlook.classes if isinstance(outlook, ClassOutlook) else np.zeros(len(view.table), int)
