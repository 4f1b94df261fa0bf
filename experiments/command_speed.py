"""What the commands cost: start-up, a morning's bid, memory, growth with data, and one site.

python experiments/command_speed.py
"""

import json
import shutil
from collections.abc import Callable
from pathlib import Path
from statistics import median

import pandas as pd
from study import hardware, publish, table
from timing import Cost, empty_home, pvbid, python

from pvbid.core.home import options
from pvbid.data.benchmark import load_benchmark
from pvbid.data.sites import load_site

# What no bid can do without: the registry on SQLite, the sun, and the store's Parquet files.
IMPORTS = "import mlflow.store.tracking.sqlalchemy_store, pvlib, pandas, pyarrow.parquet, typer"
QUANTILES = ("model=quantile", "features=context", "strategy=budget")
REPEATS = 5


def medians(*commands: Callable[[], Cost]) -> list[Cost]:
    """The commands take turns, so that a busy moment costs them alike."""
    rounds = [[command() for command in commands] for _ in range(REPEATS)]
    return [Cost(*map(median, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True)]


def hours_of(years: int) -> pd.DataFrame:
    """Forecasts and measurements as a user's table, from Penn State's four years repeated."""
    data = load_benchmark(load_site("penn_state"))
    rows = data.forecasts.merge(data.measurements).rename(columns={"start": "time"})
    rows = rows.filter(regex="time|ghi|temp_air|humidity|pressure")
    leap_cycle = pd.Timedelta(days=1461)
    rows = pd.concat(rows.assign(time=rows["time"] - n * leap_cycle) for n in (2, 1, 0))
    return rows.drop_duplicates("time").tail(years * 8760)


def ingest_years(home: Path, years: int) -> tuple[Cost, str]:
    """A plant of the user's own with some years of data. Also its test's start."""
    rows = hours_of(years)
    rows.to_csv(home / "plant.csv", index=False)
    (home / "conf/site").mkdir(parents=True)
    shutil.copy(options("site")["penn_state"], home / "conf/site/plant.yaml")
    cost = pvbid("ingest", "--site=plant", "--stamp=start", str(home / "plant.csv"))
    first, test = (f"{rows['time'].iloc[n]:%Y-%m-%d}" for n in (0, len(rows) * 3 // 4))
    return cost, f"site.periods={{train_start:{first},train_end:null,test_start:{test}}}"


def folder_mb(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def fleet(train: Cost, data_mb: float, run_mb: float) -> str:
    def row(name: str, one: float, unit: str, total: str) -> list[str]:
        return [name, f"{one:.1f} {unit}", total]

    rows = [
        row("Training", train.cpu_seconds, "CPU-s", f"{train.cpu_seconds / 3.6:.1f} core-hours"),
        row("Ingested data", data_mb, "MB", f"{data_mb:.1f} GB"),
        row("A run and its model", run_mb, "MB", f"{run_mb:.1f} GB each time"),
    ]
    method = (
        f"`python experiments/command_speed.py` measures one plant with `{' '.join(QUANTILES)}` "
        "on four years of hours, start-up included; the rest is multiplication. At "
        f"{train.peak_gb:.1f} GB a worker, 32 such cores would train them all in about "
        f"{train.cpu_seconds * 1000 / 32 / 60:.0f} minutes, if the database keeps up. {hardware()}."
    )
    return f"{table(['', 'One plant, measured', '1,000 plants, estimated'], rows)}\n\n{method}"


def main() -> None:
    costs: dict[str, tuple[Cost, str]] = {}
    runs = []
    for years in (1, 10):
        with empty_home() as home:
            _, periods = ingest_years(home, years)
            cost = pvbid("train", "site=plant", periods, f"output_dir={home}/run")
            runs.append((cost, json.loads((home / "run/metrics.json").read_text())))
    (small, few), (large, many) = runs
    costs[f"`train`, one year: {few['train/intervals']:,} rows to learn from"] = (small, "")
    growth = f"{large.seconds / small.seconds:.1f} times that"
    costs[f"`train`, ten years: {many['train/intervals']:,} rows"] = (large, growth)

    with empty_home() as home:
        _, periods = ingest_years(home, 4)
        costs["`train`, four years"] = (pvbid("train", "site=plant", periods), "")
        before = folder_mb(home / "mlruns")
        trained = pvbid("train", "site=plant", periods, *QUANTILES)
        stored = folder_mb(home / "data/sites"), folder_mb(home / "mlruns") - before
        costs[f"`train {' '.join(QUANTILES)}`, four years"] = (trained, "")
        bid = ("bid", "--site=plant", "--date=2020-06-01", f"--out={home}/bids.csv")
        usage, imports, classes, quantiles = medians(
            lambda: pvbid("--help"),
            lambda: python("-c", IMPORTS),
            lambda: pvbid(*bid, "--version=1"),
            lambda: pvbid(*bid, "--version=2"),
        )
    publish("speed.md", "thousand", fleet(trained, *stored))
    costs["`--help`"] = (usage, "")
    costs["Importing MLflow's store, pvlib, pandas, PyArrow and Typer"] = (imports, "")
    for name, cost in (("the default model", classes), ("the quantile model", quantiles)):
        costs[f"`bid` with {name}"] = (cost, f"{cost.seconds / imports.seconds:.2f} times that")

    # A child inherits this process's peak, which would hide that of the small commands.
    rows = [
        [name, f"{cost.seconds:.2f}", f"{cost.peak_gb:.2f}" * name.startswith("`train"), note]
        for name, (cost, note) in costs.items()
    ]
    method = (
        "Whole commands on ingested hourly data, Penn State's, with the last quarter of it as the "
        f"test. The last four are medians of {REPEATS}. {hardware()}."
    )
    publish("speed.md", "commands", f"{table(['', 'Seconds', 'Peak GB', ''], rows)}\n\n{method}")


if __name__ == "__main__":
    main()
