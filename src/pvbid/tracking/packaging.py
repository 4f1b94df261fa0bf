"""A Bidder as an MLflow model: JSON, safetensors and pvbid's own source, with no pickle."""

import json
import shutil
import warnings
from functools import cache
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import mlflow.pyfunc
import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

from pvbid.core.code import PACKAGE
from pvbid.core.errors import RegistryError
from pvbid.core.variables import MEASUREMENTS, PRICES
from pvbid.tracking.runs import Run
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.requests import TEXTS

MODEL = "model"
BIDDER = "data/bidder"
# What bidding imports. The source travels with the model, since pvbid is on no package index.
REQUIREMENTS = ("mlflow", "numpy", "pandas", "pvlib", "pydantic", "safetensors", "scipy")
SOURCE = (
    "core",
    "solar",
    "features",
    "models",
    "markets",
    "strategies",
    "evaluation",
    "workflow",
    "tracking",
)


def package(bidder: Bidder, sheet: pd.DataFrame, request: pd.DataFrame, folder: Path) -> None:
    """Write the model under `folder`. `request` is an example, and `sheet` its answer."""
    # MLflow would reload the model to check an example, and warns if it gets none.
    with TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        data, code = Path(scratch, "bidder"), Path(scratch, "pvbid")
        bidder.save(data)
        for layer in SOURCE:
            shutil.copytree(
                PACKAGE / layer, code / layer, ignore=shutil.ignore_patterns("__pycache__")
            )
        shutil.copy(PACKAGE / "__init__.py", code)
        mlflow.pyfunc.save_model(
            str(folder / MODEL),
            loader_module="pvbid.tracking.serving",
            data_path=str(data),
            code_paths=[str(code)],
            signature=_signature(bidder, sheet),
            pip_requirements=_pinned(),
            metadata={"site": bidder.setup.site.key, "weather": bidder.source},
        )
    day = sheet["start"].iloc[0][:10]
    (folder / MODEL / "serving_input_example.json").write_bytes(request_body(request, day))


def request_body(request: pd.DataFrame, date: str) -> bytes:
    """The JSON that `mlflow models serve` takes."""
    rows = request.astype(object).where(request.notna(), None).to_numpy().tolist()
    split = {"columns": list(request.columns), "data": rows}
    return json.dumps({"dataframe_split": split, "params": {"date": date}}).encode()


def load_bidder(run: Run) -> Bidder:
    """A run's Bidder, opened by the installed code: nothing in the artifact is executed."""
    with TemporaryDirectory() as scratch:
        try:
            folder = run.download(f"{MODEL}/{BIDDER}", Path(scratch))
        except (MlflowException, OSError):
            raise RegistryError(
                f"cannot read the model of run {run.id} from {run.artifact_uri}: restore that "
                "folder, or promote another version"
            ) from None
        return Bidder.load(folder)


def _signature(bidder: Bidder, sheet: pd.DataFrame) -> ModelSignature:
    inputs = [ColSpec("string", name, required=name == "start") for name in TEXTS]
    inputs += [ColSpec("double", name) for name in bidder.setup.inputs]
    inputs += [ColSpec("double", n, required=False) for n in (*MEASUREMENTS, *PRICES, "issued_kw")]
    types = {"f": "double", "i": "long", "b": "boolean"}
    outputs = [ColSpec(types.get(sheet[name].dtype.kind, "string"), name) for name in sheet]
    params = ParamSchema([ParamSpec("date", "string", "")])
    return ModelSignature(Schema(list(inputs)), Schema(list(outputs)), params)


@cache
def _pinned() -> list[str]:
    return [f"{name}=={version(name)}" for name in REQUIREMENTS]
