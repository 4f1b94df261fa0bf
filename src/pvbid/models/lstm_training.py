"""Training the LSTM with Lightning."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn

from pvbid.core.errors import ConfigError
from pvbid.models.classifier import Inputs
from pvbid.models.lstm import Cell, Lstm, Recurrent
from pvbid.models.trainer import run_trainer

UNLABELLED = -1


class LstmNetwork(LightningModule):
    def __init__(self, features: int, classes: int, settings: Lstm) -> None:
        super().__init__()
        self.settings = settings
        self.lstm = nn.LSTM(
            features, settings.hidden_units, settings.hidden_layers, batch_first=True
        )
        self.dropout = nn.Dropout(settings.dropout)
        self.head = nn.Linear(settings.hidden_units, classes)
        self.batch_losses: list[float] = []

    def forward(self, days: Tensor) -> Tensor:
        return self.head(self.dropout(self.lstm(days)[0]))

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        days, targets = batch
        logits = self(days).flatten(0, 1)
        loss = nn.functional.cross_entropy(logits, targets.flatten(), ignore_index=UNLABELLED)
        self.batch_losses.append(loss.item())
        return loss

    def configure_optimizers(self) -> torch.optim.Optimizer:
        rate, decay = self.settings.learning_rate, self.settings.weight_decay
        return torch.optim.AdamW(self.parameters(), lr=rate, weight_decay=decay, fused=True)

    def as_arrays(self, inputs: Inputs, seen: np.ndarray) -> Recurrent:
        arrays = {name: value.double().numpy() for name, value in self.state_dict().items()}
        cells = [
            Cell(
                from_input=arrays[f"lstm.weight_ih_l{layer}"].T,
                from_state=arrays[f"lstm.weight_hh_l{layer}"].T,
                bias=arrays[f"lstm.bias_ih_l{layer}"] + arrays[f"lstm.bias_hh_l{layer}"],
            )
            for layer in range(self.settings.hidden_layers)
        ]
        return Recurrent(
            inputs=inputs,
            seen=seen,
            cells=cells,
            weights=arrays["head.weight"].T,
            intercepts=arrays["head.bias"],
            losses=np.reshape(self.batch_losses, (self.settings.epochs, -1)).mean(axis=1),
        )


@dataclass(frozen=True)
class _Batches:
    """Whole days, shuffled anew for each epoch."""

    days: Tensor
    targets: Tensor
    size: int

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        for rows in torch.randperm(len(self.days)).split(self.size):
            yield self.days[rows], self.targets[rows]


def train_lstm(
    days: np.ndarray,
    targets: np.ndarray,
    classes: int,
    settings: Lstm,
    seed: int,
    on_step: Callable[[float], None],
) -> LstmNetwork:
    """Fit to inputs by day, slot and feature, and to classes from 0 or `UNLABELLED`."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = LstmNetwork(days.shape[2], classes, settings)
        batches = _Batches(torch.tensor(days).float(), torch.tensor(targets), settings.batch_size)
        run_trainer(network, batches, settings.epochs, lambda done: on_step(done / settings.epochs))
    if not all(torch.isfinite(weights).all() for weights in network.parameters()):
        raise ConfigError("training diverged: lower model.learning_rate")
    return network
