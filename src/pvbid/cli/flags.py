"""Flags that several commands share."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd

Site = Annotated[str, typer.Option("--site", metavar="NAME", help="The site.")]
Simulated = Annotated[
    bool,
    typer.Option("--simulated", help="Use pvbid-SITE-simulated although the site has real data."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why; it is kept in the history.")]


def day_option(name: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(name, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=text)


def as_day(given: datetime | None) -> "pd.Timestamp | None":
    import pandas as pd

    if given and not 1990 <= given.year <= 2100:
        raise typer.BadParameter(f"check the year of {given.date()}")
    return pd.Timestamp(given) if given else None
