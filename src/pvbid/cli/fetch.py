"""`pvbid fetch`: JMA's forecasts from Kyoto University's archive."""

import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvbid.cli.console import err, out, warn
from pvbid.core.errors import ConfigError, DataError

if TYPE_CHECKING:
    from pvbid.data.fetch import Fetch, Outcome

app = typer.Typer()

_DAY = ["%Y-%m-%d"]


@app.command()
def fetch(
    first: Annotated[
        datetime,
        typer.Option("--from", formats=_DAY, metavar="DATE", help="The first delivery day, JST."),
    ],
    last: Annotated[
        datetime | None,
        typer.Option("--to", formats=_DAY, metavar="DATE", help="The last. Default: the first."),
    ] = None,
    sites: Annotated[
        list[str] | None,
        typer.Option("--site", metavar="NAME", help="Ingest the files for this site. Repeatable."),
    ] = None,
    points_only: Annotated[
        bool, typer.Option("--points-only", help="Delete each file once its points are stored.")
    ] = False,
    product: Annotated[
        str,
        typer.Option(metavar="NAME", help="gsm (the old while it lasts), gsm-old, gsm-new or msm."),
    ] = "gsm",
    runs: Annotated[
        list[int] | None,
        typer.Option(
            "--run",
            metavar="HOUR",
            help="The run's hour in UTC. The default, 0, makes the balancing gate; the spot "
            "gate needs 12 or 18. Repeatable.",
        ),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Where to keep files. Default: data/gpv."),
    ] = None,
    archive: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A mirror with the archive's YYYY/MM/DD folders."),
    ] = None,
    pause: Annotated[
        float, typer.Option(min=0, max=600, metavar="SECONDS", help="The wait between requests.")
    ] = 1,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the size and the terms, and stop.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Accept the size and terms.")] = False,
) -> None:
    """Download JMA's forecasts from Kyoto University's archive.

    It shows the size and the archive's terms before it asks for anything. If it is interrupted,
    the same command goes on where it stopped.

    \b
    Examples:
      pvbid fetch --from 2019-04-01 --to 2024-03-31 --dry-run
      pvbid fetch --from 2019-04-01 --to 2024-03-31 --site fukuoka --site sendai --points-only
      pvbid fetch --from 2025-06-01 --site tateno --run 0 --run 18 --yes
    """
    from pvbid.core.home import home
    from pvbid.data.archive import ARCHIVE, plan
    from pvbid.data.fetch import Fetch
    from pvbid.data.sites import load_site

    if not pause >= 0:
        raise ConfigError(f"--pause {pause}: give a number of seconds")
    job = Fetch(
        plan(first.date(), (last or first).date(), product, runs or [0]),
        ARCHIVE if archive is None else archive,
        folder or home() / "data" / "gpv",
        [load_site(key) for key in dict.fromkeys(sites or [])],
        points_only,
    )
    _show_plan(job)
    if dry_run:
        return
    job.check_room()
    if job.to_download() and not yes:
        if not sys.stdin.isatty():
            raise ConfigError("nothing was downloaded; add --yes to accept the size and the terms")
        typer.confirm("Download?", abort=True)
    _show_outcome(job, job.run(pause, _progress))


def _show_plan(job: "Fetch") -> None:
    from pvbid.data.archive import LAST_OLD_GSM, TERMS

    missing = job.to_download()
    size = sum(file.size for file in missing)
    about = f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
    out.print(f"Files: {len(missing):,} of {len(job.files):,} to download, about {about}")
    out.print(f"From:  {job.archive}")
    kept = [] if job.points_only else [f"the files in {job.folder}"]
    kept += [f"the points of {', '.join(site.key for site in job.sites)}"] if job.sites else []
    out.print(f"Keeps: {' and '.join(kept)}")
    out.print(f"Terms: {TERMS}")
    if len({file.product for file in job.files}) > 1:
        warn(f"The old GSM ends with the runs of {LAST_OLD_GSM}; later days get the new one.")


def _progress(task: str, done: int, total: int) -> None:
    if err.is_terminal:
        err.print(f"{task} {done:,} of {total:,}", end="\n" if done == total else "\r")
    elif done % 50 == 0:
        err.print(f"{task} {done:,} of {total:,}")


def _show_outcome(job: "Fetch", outcome: "Outcome") -> None:
    from pvbid.data.fetch import day_spans

    stored = f", ingested {outcome.stored:,}" if job.sites else ""
    out.print(
        f"Downloaded {outcome.downloaded:,}{stored}, not in the archive {len(outcome.gaps):,}"
    )
    for hour in sorted({file.issued.hour for file in outcome.gaps}):
        spans = day_spans([file for file in outcome.gaps if file.issued.hour == hour])
        days = ", ".join(str(a) if a == b else f"{a} to {b}" for a, b in spans)
        warn(f"The archive lacks files of the {hour:02} UTC run for delivery on {days}")
    for message in (*outcome.doubts, *outcome.failures):
        warn(message)
    if outcome.stopped:
        raise DataError(f"stopped early: {outcome.stopped}")
    if outcome.failures:
        raise DataError(
            f"{len(outcome.failures):,} of the files failed; the same command tries them again"
        )
    if len(outcome.gaps) == len(job.files):
        raise DataError("the archive has none of these files; check the days and the address")
