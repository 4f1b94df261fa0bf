"""The flags that describe a plain table, for every command that reads one.

Each defaults to None, and they are in the order of `TableOptions`' fields.
"""

from typing import Annotated

import typer

from pvbid.data import options

Map = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="COLUMN=NAME[:UNIT]",
        help="Say what a column holds, as in 'Yield=power_measured:kWh' or 'Date=time'. "
        "Repeat it for each column.",
    ),
]
Tz = Annotated[
    str | None,
    typer.Option(
        "--tz",
        metavar="ZONE",
        help="The zone of times that name none, as in Europe/Rome, UTC or +01:00. "
        "Default: the site's.",
    ),
]
Stamp = Annotated[
    options.Stamp | None,
    typer.Option("--stamp", help="Which end of its interval a time marks. Default: start."),
]
DateOrder = Annotated[
    options.DateOrder | None,
    typer.Option("--date-order", help="How to read dates like 01/02/2024, if the file is unclear."),
]
Decimal = Annotated[
    str | None,
    typer.Option("--decimal", metavar="MARK", help="The decimal mark, if 1,234 could be either."),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The text encoding, as in cp1251."),
]
Sheet = Annotated[
    str | None,
    typer.Option("--sheet", metavar="NAME", help="Read only this sheet of an Excel workbook."),
]
Issued = Annotated[
    str | None,
    typer.Option(
        "--issued",
        metavar="TIME",
        help="When the forecast was issued, for a table of one run with no 'issued' column.",
    ),
]
DelayHours = Annotated[
    float | None,
    typer.Option(
        "--delay-hours",
        metavar="HOURS",
        help="How long after its issue time a table's forecast was published. Default: 0.",
    ),
]
