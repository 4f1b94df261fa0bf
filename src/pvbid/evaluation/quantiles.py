import pandas as pd

from pvbid.models.outlook import QuantileOutlook


def quantile_scores(outlook: QuantileOutlook, truth: pd.DataFrame) -> dict[str, float]:
    raise NotImplementedError
