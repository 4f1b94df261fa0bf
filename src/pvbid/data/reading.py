"""What every reader returns."""

from dataclasses import dataclass, field

from pvbid.core.tables import SiteData


@dataclass(frozen=True)
class Reading:
    """One file's content in the glossary's names and units.

    `kind` names the format, such as `jma_obs`. `doubts` are things that the user should check,
    and `notes` what the reader assumed or left out. `station` is the place the file claims.
    """

    kind: str
    data: SiteData
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    station: str | None = None
