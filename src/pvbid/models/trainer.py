"""Lightning's trainer, set up for small networks: quiet, on one thread, writing no files."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import torch
from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.callbacks import LambdaCallback


def run_trainer(
    module: LightningModule, batches: Iterable, epochs: int, on_epoch: Callable[[int], None]
) -> None:
    """Fit a module, calling `on_epoch` with the number of epochs done."""
    for library in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(library).setLevel(logging.ERROR)
    report = LambdaCallback(on_train_epoch_end=lambda run, _: on_epoch(run.current_epoch + 1))
    with _small_matrices(), warnings.catch_warnings(action="ignore"):
        trainer = Trainer(
            accelerator="cpu",
            devices=1,
            max_epochs=epochs,
            callbacks=[report],
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
        try:
            trainer.fit(module, _Loader(batches))
        except SystemExit:
            # Lightning turns Ctrl-C into an exit; callers want to know that it was an interrupt.
            raise KeyboardInterrupt from None


class _Loader:
    """Hides a list of batches from Lightning, which would take it for a list of loaders."""

    def __init__(self, batches: Iterable) -> None:
        self.batches = batches

    def __iter__(self) -> Iterator:
        return iter(self.batches)


@contextmanager
def _small_matrices() -> Iterator[None]:
    """One thread is as fast at this size, and gives the same result on any number of cores.

    L2 drives unused weights towards zero, where denormal floats would slow every product.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(threads)
