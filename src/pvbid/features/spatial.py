import pandas as pd


def spatial_features(table: pd.DataFrame) -> pd.DataFrame:
    raise NotImplementedError


def spatial_notes(table: pd.DataFrame) -> list[str]:
    raise NotImplementedError
