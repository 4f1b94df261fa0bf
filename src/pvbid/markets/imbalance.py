"""One price, with penalties for shortfall and surplus (Giannitrapani et al., IFAC 2014)."""

import numpy as np
import pandas as pd

from pvbid.core.settings import Learned, Share
from pvbid.markets.base import Market


class Imbalance(Market[Learned]):
    """Profit = price × actual − penalty × shortfall − penalty × surplus.

    `price` is per kWh, and the penalties are multiples of it; a negative one is a reward.
    Deviations are free up to `tolerance`, a share of capacity, and charged beyond it.
    """

    price: float
    shortage_penalty: float
    surplus_penalty: float
    tolerance: Share

    def profit(self, bid_kw: np.ndarray, actual_kw: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        band = self.tolerance * table["capacity_kw"].to_numpy()
        shortfall = np.maximum(bid_kw - actual_kw - band, 0)
        surplus = np.maximum(actual_kw - bid_kw - band, 0)
        paid_kw = actual_kw - self.shortage_penalty * shortfall - self.surplus_penalty * surplus
        return self.price * paid_kw * table["length_h"].to_numpy()
