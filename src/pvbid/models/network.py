"""Training a dense network with Lightning.

The matrix products of one batch take a tenth of a textbook Lightning step; the rest is dispatch.
So a Lightning step here is a whole epoch held in memory, the layers' gradients are written out,
dropout masks are cut from one pool, and Adam updates two flat tensors. The arithmetic is the
textbook's, and the tests hold it to autograd.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import prod

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor

from pvbid.core.errors import ConfigError
from pvbid.models.dense import Dense, NetworkSettings, Scaler
from pvbid.models.trainer import run_trainer

LossFunction = Callable[[Tensor, Tensor], Tensor]


class Network(LightningModule):
    """ReLU layers with dropout, and a linear output that `loss` judges."""

    def __init__(
        self, inputs: int, outputs: int, settings: NetworkSettings, loss: LossFunction, seed: int
    ) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.settings, self.loss = settings, loss
        self.random = torch.Generator().manual_seed(seed)
        self.losses: list[float] = []

        sizes = [inputs, *[settings.hidden_units] * settings.hidden_layers, outputs]
        self.all_weights, self.weights = _flat(list(pairwise(sizes)))
        self.all_biases, self.biases = _flat([(size,) for size in sizes[1:]])
        for weight in self.weights:
            torch.nn.init.xavier_uniform_(weight, generator=self.random)

    def on_train_start(self) -> None:
        # Not before, since Lightning drops all gradients as it starts.
        self.all_weights.grad, self.weight_grads = _flat([w.shape for w in self.weights])
        self.all_biases.grad, self.bias_grads = _flat([b.shape for b in self.biases])

    def configure_optimizers(self) -> torch.optim.Optimizer:
        # Adam's weight decay adds decay × w to the gradient, which is that of l2 × w².
        groups: list[dict] = [
            {"params": [self.all_weights], "weight_decay": 2 * self.settings.l2},
            {"params": [self.all_biases]},
        ]
        return torch.optim.Adam(groups, lr=self.settings.learning_rate, fused=True)

    def training_step(self, data: tuple[Tensor, Tensor]) -> None:
        """One epoch of shuffled batches."""
        optimizer = self.trainer.optimizers[0]
        if self.settings.anneal:
            left = (1 + np.cos(np.pi * self.current_epoch / self.settings.epochs)) / 2
            for group in optimizer.param_groups:
                group["lr"] = float(self.settings.learning_rate * left)

        order = torch.randperm(len(data[0]), generator=self.random)
        inputs, targets = (values[order].split(self.settings.batch_size) for values in data)
        total = 0.0
        for x, y, masks in zip(inputs, targets, self.dropout_masks(inputs), strict=True):
            total += self.find_gradients(x, y, masks) * len(x)
            optimizer.step()
        self.losses.append(total / len(order))

    def find_gradients(self, x: Tensor, y: Tensor, masks: list[Tensor]) -> float:
        """Write one batch's gradients in place, and return its loss."""
        activations = [x]
        for weight, bias, mask in zip(self.weights, self.biases, masks, strict=False):
            activations.append(torch.addmm(bias, activations[-1], weight).relu_().mul_(mask))
        output = torch.addmm(self.biases[-1], activations[-1], self.weights[-1])

        loss = self.loss(output.requires_grad_(), y)
        [gradient] = torch.autograd.grad(loss, output)

        boost = 1 / (1 - self.settings.dropout)
        for layer in reversed(range(len(activations))):
            torch.mm(activations[layer].T, gradient, out=self.weight_grads[layer])
            torch.sum(gradient, dim=0, out=self.bias_grads[layer])
            if layer:
                # A unit passes gradient back exactly where ReLU and dropout left it positive.
                passed = activations[layer].sign_().mul_(boost)
                gradient = torch.mm(gradient, self.weights[layer].T).mul_(passed)
        return loss.item()

    def dropout_masks(self, batches: tuple[Tensor, ...]) -> list[list[Tensor]]:
        """A mask per batch and hidden layer: windows at random offsets into one fresh draw."""
        units, keep = self.settings.hidden_units, 1 - self.settings.dropout
        window = len(batches[0]) * units
        pool = torch.rand(5 * window, generator=self.random).lt_(keep).div_(keep)
        shape = (len(batches), self.settings.hidden_layers)
        offsets = torch.randint(4 * window, shape, generator=self.random).tolist()
        return [
            [pool.as_strided((len(batch), units), (units, 1), offset) for offset in layers]
            for batch, layers in zip(batches, offsets, strict=True)
        ]


def _flat(shapes: Sequence[tuple[int, ...]]) -> tuple[Tensor, list[Tensor]]:
    """One tensor of zeros, and a view of a part of it in each shape."""
    sizes = [prod(shape) for shape in shapes]
    flat = torch.zeros(sum(sizes))
    return flat, [part.view(shape) for part, shape in zip(flat.split(sizes), shapes, strict=True)]


def train_network(
    x: np.ndarray,
    y: np.ndarray,
    outputs: int,
    settings: NetworkSettings,
    loss: LossFunction,
    seed: int,
    on_epoch: Callable[[int], None] = lambda done: None,
) -> Dense:
    """Fit a network to features `x`. `loss` gets a batch's outputs and its rows of `y`."""
    scaler = Scaler.of(x)
    network = Network(x.shape[1], outputs, settings, loss, seed)
    data = tuple(torch.tensor(np.ascontiguousarray(v), dtype=torch.float32) for v in (scaler(x), y))
    run_trainer(network, [data], settings.epochs, on_epoch)
    if not torch.isfinite(network.all_weights).all():
        raise ConfigError("training diverged: lower model.learning_rate")
    return Dense(
        scaler=scaler,
        weights=[weight.numpy().copy() for weight in network.weights],
        biases=[bias.numpy().copy() for bias in network.biases],
        losses=np.array(network.losses),
    )
