"""Fitted models kept on disk, so that trying another strategy or market costs no training."""

import hashlib
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass

from filelock import FileLock

from pvbid.core.archive import VALUES, load_archive, save_archive
from pvbid.core.code import code_version
from pvbid.core.errors import RegistryError
from pvbid.core.home import home
from pvbid.core.tables import fingerprint
from pvbid.models.base import Model, Training

KEEP_SECONDS = 14 * 24 * 3600


@dataclass
class ModelCache:
    """A `ModelFitter`. The key holds everything that a model's `fit` can see."""

    reused: bool = False

    def __call__(self, model: Model, training: Training) -> Model:
        if model.kind == "none":
            return model
        folder = home() / "outputs" / "cache" / _key(model, training)
        folder.mkdir(parents=True, exist_ok=True)
        # A parallel job that needs the same model waits for it instead of fitting it again.
        with FileLock(folder / "lock"):
            try:
                fitted = type(model).model_validate(load_archive(folder))
            except RegistryError:
                fitted = model.fit(training)
                save_archive(folder, fitted)
            else:
                self.reused = True
                (folder / VALUES).touch()
        for other in folder.parent.glob(f"*/{VALUES}"):
            with suppress(FileNotFoundError):
                if other.stat().st_mtime < time.time() - KEEP_SECONDS:
                    shutil.rmtree(other.parent, ignore_errors=True)
        return fitted


def _key(model: Model, training: Training) -> str:
    samples = (training.sample, *training.pooled)
    tables = [t for s in samples for t in (s.table.assign(picked=s.rows), s.features)]
    settings = (model, training.features, training.labels, training.loss, training.seed)
    plants = [sample.plant for sample in samples]
    described = repr((code_version(), settings, plants, fingerprint(*tables)))
    return hashlib.sha256(described.encode()).hexdigest()[:24]
