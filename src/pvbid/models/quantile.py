"""An ensemble of small networks whose 99 quantiles cannot cross."""

from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field

from pvbid.core.settings import Learned, Share
from pvbid.models.base import Training
from pvbid.models.boosting import Forest, ForestSettings
from pvbid.models.dense import Dense, NetworkSettings
from pvbid.models.distribution import LEVELS, Layout, QuantileModel, knot_places

if TYPE_CHECKING:
    from pvbid.models.network import LossFunction

# `l2` is stated for this many training intervals, and grows at most so much where there are fewer.
USUAL_INTERVALS, MAX_L2_FACTOR = 10_000, 10
MIN_BATCHES, MIN_BATCH_SIZE = 32, 16


class WeightedForest(ForestSettings):
    weight: Share


class Ensemble(Learned):
    layout: Layout
    networks: list[Dense]
    forest: Forest | None


def ramps(count: int) -> np.ndarray:
    """Rising curves over the levels, one to a row. Any positive mix of them is a quantile curve.

    The first is constant, and each of the others climbs from one knot to the next.
    """
    return np.clip(knot_places(count) - np.arange(-1, count - 1)[:, None], 0, 1) / count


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
    """`seeds` networks, averaged quantile by quantile. Each gives a curve with `knots` corners.

    With a `forest`, boosted trees join the average.
    """

    seeds: int = Field(ge=1, le=100)
    knots: int = Field(ge=2, le=len(LEVELS))
    forest: WeightedForest | None

    @property
    def layout(self) -> Layout:
        return self.fitted.layout

    def fit(self, training: Training) -> Self:
        from pvbid.models.network import train_network

        layout, examples = self.examples(training)

        def member(number: int) -> Dense:
            return train_network(
                examples.x,
                np.column_stack([examples.share, examples.weight]),
                outputs=self.knots,
                settings=self._sized_for(len(examples.x)),
                loss=pinball_loss(ramps(self.knots)),
                seed=training.seed * self.seeds + number,
                on_epoch=lambda done: training.progress(
                    "Training the networks", number * self.epochs + done, self.seeds * self.epochs
                ),
            )

        networks = [member(number) for number in range(self.seeds)]
        forest = self.forest.grow(examples, training) if self.forest else None
        return self.having(Ensemble(layout=layout, networks=networks, forest=forest))

    def _sized_for(self, intervals: int) -> Self:
        """One setting for a season of data or for many sites' years.

        The penalty is a prior, so it weighs less the more is known, and a short history gets
        smaller batches so that an epoch still has steps enough.
        """
        l2 = self.l2 * min(USUAL_INTERVALS / intervals, MAX_L2_FACTOR)
        batch_size = min(self.batch_size, max(intervals // MIN_BATCHES, MIN_BATCH_SIZE))
        return self.model_copy(update={"l2": l2, "batch_size": batch_size})

    def shares(self, x: np.ndarray) -> np.ndarray:
        steps = [np.logaddexp(0, network(x)) for network in self.fitted.networks]
        shares = np.mean(steps, axis=0) @ ramps(self.knots)
        if self.forest is None or self.fitted.forest is None:
            return shares
        return shares + self.forest.weight * (self.fitted.forest(x) - shares)

    def curves(self) -> dict[str, np.ndarray]:
        return {"train/loss": np.mean([n.losses for n in self.fitted.networks], axis=0)}
