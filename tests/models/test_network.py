"""The losses and the hand-written gradients, held to torch's own."""

from functools import partial

import numpy as np
import pytest
import torch
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from pvbid.models.dense import NetworkSettings
from pvbid.models.losses import Loss
from pvbid.models.network import Network, train_network

SETTINGS = NetworkSettings(
    hidden_layers=3,
    hidden_units=16,
    dropout=0.3,
    l2=1e-2,
    learning_rate=1e-2,
    anneal=False,
    batch_size=64,
    epochs=5,
)
FOCAL = partial(Loss(name="focal", gamma=2, balanced=False).of, positive_share=0.5)


@pytest.fixture
def batch():
    random = torch.Generator().manual_seed(0)
    x = torch.randn(64, 5, generator=random)
    return x, (x[:, :1] + torch.randn(64, 1, generator=random) > 0.5).float()


def textbook(x, weights, biases, masks=(1, 1, 1)):
    for weight, bias, mask in zip(weights, biases, masks, strict=False):
        x = (x @ weight + bias).relu() * mask
    return x @ weights[-1] + biases[-1]


def copies(tensors):
    return [tensor.clone().requires_grad_() for tensor in tensors]


def test_focal_loss_without_focus_is_cross_entropy(batch):
    logits, positive = 20 * batch[0][:, 1:2], batch[1]
    loss = Loss(name="focal", gamma=0, balanced=False).of(logits, positive, 0.5)
    torch.testing.assert_close(loss, cross_entropy(logits, positive))


def test_focal_loss_follows_its_formula(batch):
    logits, positive = batch[0][:, 1:2], batch[1]
    right = torch.where(positive > 0, logits.sigmoid(), 1 - logits.sigmoid())
    torch.testing.assert_close(FOCAL(logits, positive), (-((1 - right) ** 2) * right.log()).mean())


def test_weighting_makes_each_class_count_for_half(batch):
    logits, positive = batch[0][:, 1:2], batch[1]
    loss = Loss(name="weighted_bce", gamma=0, balanced=True)
    halves = [cross_entropy(logits[positive == k], positive[positive == k]) / 2 for k in (0, 1)]
    torch.testing.assert_close(loss.of(logits, positive, positive.mean().item()), sum(halves))


def test_gradients_equal_autograds(batch):
    x, y = batch
    network = Network(5, 1, SETTINGS, FOCAL, seed=0)
    network.on_train_start()
    [masks] = network.dropout_masks((x,))
    weights, biases = copies(network.weights), copies(network.biases)
    FOCAL(textbook(x, weights, biases, masks), y).backward()

    network.find_gradients(x, y, masks)
    expected = [tensor.grad for tensor in weights + biases]
    torch.testing.assert_close(network.weight_grads + network.bias_grads, expected)


def test_dropout_masks_drop_the_stated_share_and_differ(batch):
    network = Network(5, 1, SETTINGS, FOCAL, seed=0)
    masks = torch.stack([m for layers in network.dropout_masks((batch[0],) * 4) for m in layers])
    assert (masks == 0).float().mean() == pytest.approx(0.3, abs=0.02)
    assert masks.mean() == pytest.approx(1, abs=0.03)
    assert len(masks.unique(dim=0)) == 12


def test_training_equals_adam_on_the_loss_with_its_l2_term(batch):
    x, y = batch
    settings = SETTINGS.model_copy(update={"dropout": 0})
    fitted = train_network(x.numpy(), y.numpy(), 1, settings, FOCAL, seed=3)

    start = Network(5, 1, settings, FOCAL, seed=3)
    weights, biases = copies(start.weights), copies(start.biases)
    scaled = (x - x.mean(0)) / x.std(0, correction=0)
    adam = torch.optim.Adam(weights + biases, settings.learning_rate)
    for _ in range(settings.epochs):
        adam.zero_grad()
        penalty = settings.l2 * sum(weight.square().sum() for weight in weights)
        (FOCAL(textbook(scaled, weights, biases), y) + penalty).backward()
        adam.step()
    expected = textbook(scaled, weights, biases).detach().numpy()
    np.testing.assert_allclose(fitted(x.numpy()), expected, atol=1e-4)
