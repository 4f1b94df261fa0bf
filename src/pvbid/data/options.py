"""What a user can say about a table that the table does not say itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Stamp = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True)
class TableOptions:
    """The table flags of `ingest`, `inspect` and `bid`. None leaves the choice to the reader."""

    mapping: Sequence[str] | None = None
    tz: str | None = None
    stamp: Stamp | None = None
    date_order: DateOrder | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    issued: str | None = None
    delay_hours: float | None = None
