import pandas as pd


def context_features(table: pd.DataFrame) -> pd.DataFrame:
    raise NotImplementedError
