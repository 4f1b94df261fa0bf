"""What every reader returns."""

from dataclasses import dataclass, field

from pvbid.core.tables import SiteData


@dataclass(frozen=True)
class Reading:
    """One file's content in the glossary's names and units.

    `kind` names the format, such as `jma_obs`. `doubts` are things that the user should check,
    and `notes` what the reader assumed or left out. `station` is the place the file claims.
    `objections` are doubts so grave that the file is stored only if the user insists.
    `zoned` is false where nothing gave the times a zone: the stamps then show the file's clock.
    """

    kind: str
    data: SiteData
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    station: str | None = None
    objections: list[str] = field(default_factory=list)
    zoned: bool = True
