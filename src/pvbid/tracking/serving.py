"""What MLflow loads for `mlflow.pyfunc.load_model` and `mlflow models serve`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException

from pvbid.core.errors import PvbidError
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.requests import answer


@dataclass(frozen=True)
class ServedBidder:
    bidder: Bidder

    def predict(self, request: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        try:
            return answer(self.bidder, request, (params or {}).get("date"))
        except PvbidError as error:
            raise MlflowException.invalid_parameter_value(str(error)) from None


def _load_pyfunc(path: str) -> ServedBidder:
    return ServedBidder(Bidder.load(Path(path)))
