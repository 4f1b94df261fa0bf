"""Japan's spot market (JEPX) and its balancing market for 三次調整力② (EPRX)."""

from pvbid.markets.japan.market import BALANCING, SPOT, Japan

__all__ = ["BALANCING", "SPOT", "Japan"]
