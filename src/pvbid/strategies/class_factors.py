"""A share of the forecast for each risk class: the paper's strategies A, B and C."""

import numpy as np
from pydantic import NonNegativeFloat

from pvbid.core.settings import Learned
from pvbid.models.base import Offer
from pvbid.models.outlook import ClassOutlook
from pvbid.strategies.base import Situation, Strategy

Factors = tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat, NonNegativeFloat]


class ClassFactors(Strategy[Learned]):
    factors: Factors

    @property
    def needs(self) -> Offer:
        return "4 classes"

    def plan(self, situation: Situation) -> dict[str, np.ndarray]:
        assert isinstance(situation.outlook, ClassOutlook)
        factors = np.array(self.factors)[situation.outlook.classes - 1]
        return {"bid_kw": factors * situation.forecast_kw}
