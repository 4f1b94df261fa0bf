import pandas as pd

from pvbid.models.outlook import PointOutlook


def point_scores(outlook: PointOutlook, truth: pd.DataFrame) -> dict[str, float]:
    raise NotImplementedError
