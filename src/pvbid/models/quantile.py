"""An ensemble of small networks whose 99 quantiles cannot cross."""

from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field

from pvbid.core.settings import Learned
from pvbid.models.base import Training
from pvbid.models.dense import Dense, NetworkSettings
from pvbid.models.distribution import LEVELS, Layout, QuantileModel

if TYPE_CHECKING:
    from pvbid.models.network import LossFunction


class Ensemble(Learned):
    layout: Layout
    networks: list[Dense]


def ramps(count: int) -> np.ndarray:
    """Rising curves over the levels, one to a row. Any positive mix of them is a quantile curve.

    The first is constant. The others each climb over one stretch of levels, and the stretches
    are shortest in the tails, where quantiles bend most and careful bids are made.
    """
    position = np.arccos(1 - 2 * np.array(LEVELS))
    position = (position - position[0]) / (position[-1] - position[0]) * (count - 1)
    return np.clip(position - np.arange(-1, count - 1)[:, None], 0, 1) / count


def pinball_loss(basis: np.ndarray) -> "LossFunction":
    """The weighted mean pinball loss of a batch, whose targets are rows of (share, weight)."""
    import torch

    curves, levels = (torch.tensor(values, dtype=torch.float32) for values in (basis, LEVELS))

    def loss(outputs: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
        error = targets[:, :1] - torch.nn.functional.softplus(outputs) @ curves
        # The loss is linear on either side of zero, so its slope can stay out of the graph.
        slope = (error.detach().sign() / 2 + (levels - 0.5)) * targets[:, 1:]
        return (error * slope).mean()

    return loss


class QuantileNetwork(QuantileModel[Ensemble], NetworkSettings):
    """`seeds` networks, averaged quantile by quantile. Each gives a curve with `knots` corners."""

    seeds: int = Field(ge=1, le=100)
    knots: int = Field(ge=2, le=len(LEVELS))

    @property
    def layout(self) -> Layout:
        return self.fitted.layout

    def fit(self, training: Training) -> Self:
        from pvbid.models.network import train_network

        layout, (x, share, weight) = self.examples(training)

        def member(number: int) -> Dense:
            return train_network(
                x,
                np.column_stack([share, weight]),
                outputs=self.knots,
                settings=self,
                loss=pinball_loss(ramps(self.knots)),
                seed=training.seed * self.seeds + number,
                on_epoch=lambda done: training.progress(
                    "Training the networks", number * self.epochs + done, self.seeds * self.epochs
                ),
            )

        return self.having(Ensemble(layout=layout, networks=[member(n) for n in range(self.seeds)]))

    def shares(self, x: np.ndarray) -> np.ndarray:
        steps = [np.logaddexp(0, network(x)) for network in self.fitted.networks]
        return np.mean(steps, axis=0) @ ramps(self.knots)

    def curves(self) -> dict[str, np.ndarray]:
        return {"train/loss": np.mean([n.losses for n in self.fitted.networks], axis=0)}

    def facts(self) -> dict[str, float]:
        return {"train/n_features": len(self.layout.features)}
