from collections.abc import Iterator

from pvbid.report.canvas import Picture
from pvbid.workflow.backtest import Backtest


def pictures(result: Backtest) -> Iterator[Picture]:
    yield from ()
