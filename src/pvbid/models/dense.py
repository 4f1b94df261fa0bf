"""A dense network's settings, and its fitted weights, which predict with NumPy alone."""

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from pvbid.core.settings import Learned, Settings


class NetworkSettings(Settings):
    """`l2` multiplies the sum of squared weights; biases are free.

    With `anneal`, the learning rate falls to zero along a cosine.
    """

    hidden_layers: int = Field(ge=1, le=16)
    hidden_units: int = Field(ge=1, le=4096)
    dropout: float = Field(ge=0, lt=1)
    l2: NonNegativeFloat
    learning_rate: PositiveFloat
    anneal: bool
    batch_size: int = Field(ge=1, le=65_536)
    epochs: int = Field(ge=1, le=100_000)


class Scaler(Learned):
    mean: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray) -> "Scaler":
        spread = x.std(axis=0)
        return cls(mean=x.mean(axis=0), spread=np.where(spread > 1e-9, spread, 1.0))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return (x - self.mean) / self.spread


class Dense(Learned):
    """Standardised inputs, ReLU layers and a linear output. `losses` is the loss by epoch."""

    scaler: Scaler
    weights: list[np.ndarray]
    biases: list[np.ndarray]
    losses: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        # Double precision, so that a day predicted alone and within a year gets the same bids.
        values = self.scaler(x.astype(np.float64))
        for weight, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            values = np.maximum(values @ weight + bias, 0)
        return values @ self.weights[-1] + self.biases[-1]
