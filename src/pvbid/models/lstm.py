"""An LSTM that reads a day's slots in order and gives each a risk class."""

import re
from collections.abc import Callable

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from pvbid.core.settings import Learned
from pvbid.models.base import Sample
from pvbid.models.classifier import Classes, Classifier, Inputs, softmax

# The sequence itself tells the time of day, and the month is the only calendar feature.
CALENDAR = re.compile(r"(slot|hour|day)_(sin|cos|\d+)")


class Cell(Learned):
    """One layer's weights, with its gates in torch's order: input, forget, candidate, output."""

    from_input: np.ndarray
    from_state: np.ndarray
    bias: np.ndarray

    def __call__(self, days: np.ndarray) -> np.ndarray:
        """The state after each slot, for inputs by day, slot and feature."""
        driven = days @ self.from_input + self.bias
        state = memory = np.zeros((len(days), len(self.from_state)))
        states = []
        for slot in range(days.shape[1]):
            gates = driven[:, slot] + state @ self.from_state
            admit, keep, candidate, emit = np.split(gates, 4, axis=1)
            memory = _sigmoid(keep) * memory + _sigmoid(admit) * np.tanh(candidate)
            state = _sigmoid(emit) * np.tanh(memory)
            states.append(state)
        return np.stack(states, axis=1)


class Recurrent(Classes):
    cells: list[Cell]
    weights: np.ndarray
    intercepts: np.ndarray
    losses: np.ndarray


class Lstm(Classifier[Recurrent]):
    """`batch_size` counts days."""

    hidden_layers: int = Field(ge=1, le=8)
    hidden_units: int = Field(ge=1, le=1024)
    dropout: float = Field(ge=0, lt=1)
    weight_decay: NonNegativeFloat
    learning_rate: PositiveFloat
    batch_size: int = Field(ge=1, le=65_536)
    epochs: int = Field(ge=1, le=100_000)

    def learn(self, sample: Sample, seed: int, on_step: Callable[[float], None]) -> Recurrent:
        from pvbid.models.lstm_training import UNLABELLED, train_lstm

        inputs = Inputs.of(sample.x[[n for n in sample.features if not CALENDAR.fullmatch(n)]])
        days, places = _sequences(sample, inputs)
        seen, classes = np.unique(sample.picked["label"].to_numpy(), return_inverse=True)
        targets = np.full(days.shape[:2], UNLABELLED)
        targets[places] = classes
        used = np.unique(places[0])
        network = train_lstm(days[used], targets[used], len(seen), self, seed, on_step)
        return network.as_arrays(inputs, seen)

    def shares(self, learned: Recurrent, sample: Sample) -> np.ndarray:
        values, places = _sequences(sample, learned.inputs)
        for cell in learned.cells:
            values = cell(values)
        return softmax(values[places] @ learned.weights + learned.intercepts)

    def curves(self) -> dict[str, np.ndarray]:
        return {"classes/loss": self.fitted.losses}


def _sequences(sample: Sample, inputs: Inputs) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Inputs by day, slot and feature, and the day and slot of each of `sample.rows`."""
    day = sample.table["day"].factorize()[0]
    slot = sample.table.groupby("day").cumcount().to_numpy()
    days = np.zeros((day.max() + 1, slot.max() + 1, len(inputs.names)))
    days[day, slot] = inputs(sample.features)
    # Later slots cannot reach an earlier one's state, so they need not be run.
    return days[:, : slot[sample.rows].max() + 1], (day[sample.rows], slot[sample.rows])


def _sigmoid(x: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(x / 2)) / 2
