"""What every reader returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pvbid.core.tables import SiteData


@dataclass(frozen=True)
class Reading:
    """One file's content in the glossary's names and units.

    `kind` names the format, such as `jma_obs`. `doubts` are things that the user should check,
    and `notes` what the reader assumed or left out. `station` is the place the file claims.
    `objections` are doubts so grave that the file is stored only if the user insists.
    `zoned` is false where nothing gave the times a zone: the stamps then show the file's clock.
    `unmatched` are the columns that --map names and a plain table lacks.
    """

    kind: str
    data: SiteData
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    station: str | None = None
    objections: list[str] = field(default_factory=list)
    zoned: bool = True
    unmatched: list[str] = field(default_factory=list)


def doubting_unmatched(readings: Sequence[Reading]) -> list[Reading]:
    """The readings, with a doubt for each --map that fits none of the plain tables among them."""
    tables = [set(reading.unmatched) for reading in readings if reading.kind == "table"]
    unused = set.intersection(*tables) if tables else set()
    doubts = [f"has no column '{title}' to --map" for title in sorted(unused)]
    return [replace(r, doubts=r.doubts + doubts) if r.kind == "table" else r for r in readings]
