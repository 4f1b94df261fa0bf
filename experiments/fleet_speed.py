"""What `pvbid bid --all` costs, by the number of sites, the model's age and the years stored.

python experiments/fleet_speed.py [SITES]

With fewer than 1,000 sites it prints its tables and leaves the docs as they are.
"""

import json
import os
import shutil
import sqlite3
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, redirect_stderr, redirect_stdout, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from statistics import median
from time import perf_counter
from unittest.mock import patch
from uuid import uuid4

import pandas as pd
import yaml
from command_speed import REPEATS, hours_of, medians
from study import hardware, publish, table
from timing import Cost, empty_home, with_workers

from pvbid import api, cli
from pvbid.app.bidding import bid
from pvbid.app.lookup import find_candidate
from pvbid.core.archive import ARRAYS, VALUES
from pvbid.core.days import DAY, day_of, moment
from pvbid.core.home import home, options
from pvbid.data.issued import IssuedBids
from pvbid.data.sites import load_site
from pvbid.data.store import Store
from pvbid.solar import sun
from pvbid.tracking.packaging import BIDDER
from pvbid.tracking.runs import MODEL
from pvbid.workflow.bid_files import as_csv, as_sheet
from pvbid.workflow.table import calendar

FULL_SIZE, PLANT = 1000, "plant0000"
# How each kind of champion is trained, and the days that it has aged by when its fleet bids. The
# default model is never refitted, and its epochs have no bearing on the time of a bid.
KINDS = {
    "`experiment=budget`": ("experiment=budget", 0),
    "The default model": ("model.epochs=3", 100),
}
TRAINED_UNTIL = pd.Timestamp("2011-11-25")
# Halfway through a fortnightly model's reign, and with a look-back that spans two months.
USUAL_DAY = TRAINED_UNTIL + 9 * DAY
READ_DAYS = 110  # the most that a bid looks back


def ingest(rows: pd.DataFrame) -> None:
    rows.to_csv(file := home() / "plant.csv", index=False)
    with suppress(SystemExit), redirect_stdout(None), redirect_stderr(None):
        cli.main(["ingest", f"--site={PLANT}", "--stamp=start", str(file)])


def start_plant(choice: str) -> pd.DataFrame:
    """A metered plant with a champion. Returns its ten years, by day, of which it has the first."""
    site = yaml.safe_load(options("site")["penn_state"].read_bytes())
    site = {key: site[key] for key in site if key not in ("periods", "benchmark_code")}
    (home() / "conf/site").mkdir(parents=True)
    (home() / f"conf/site/{PLANT}.yaml").write_text(yaml.safe_dump(site | {"capacity_kw": 1000}))
    rows = hours_of(10).rename(columns={"ghi_measured": "power_measured"})
    rows["power_measured"] = 0.85 * rows["power_measured"].clip(0, 1100)
    rows.index = day_of(rows["time"], load_site(PLANT))

    ingest(rows[:TRAINED_UNTIL])
    test = f"site.periods.test_start={TRAINED_UNTIL - 9 * DAY:%Y-%m-%d}"
    api.train(f"site={PLANT}", choice, test, "baselines=[]")
    api.promote(PLANT, force=True, reason="To be timed")
    return rows


def put_on_record(last: pd.Timestamp, days: int) -> None:
    """The bids of earlier mornings, which a later bid reads."""
    champion = find_candidate(PLANT)
    bidder, record = champion.bidder, IssuedBids(f"pvbid-{PLANT}")
    first = max(last - days * DAY, TRAINED_UNTIL - 7 * DAY)
    for day, plan in bidder.bid(champion.data(first - 150 * DAY, last), first, last).groupby("day"):
        sheet = as_csv(as_sheet(plan, bidder))
        record.add(day, sheet, moment(day, bidder.site), champion.run.id, 1, "")


def add_copies(numbers: range, day: pd.Timestamp) -> None:
    """Sites with a place, a store, a run, a model and bids before `day`. Most files are linked."""
    run, files = find_candidate(PLANT).run, home() / "conf/site"
    site = yaml.safe_load((files / f"{PLANT}.yaml").read_bytes())
    model, record = run.local(f"{MODEL}/{BIDDER}"), IssuedBids(f"pvbid-{PLANT}")
    renames = copy_rows([f"plant{number:04}" for number in numbers], [run.id, run.model_id()])
    for number, names in zip(numbers, renames, strict=True):
        key, place = names[PLANT], {"latitude": site["latitude"] + number * 1e-5}
        (files / f"{key}.yaml").write_text(yaml.safe_dump(site | place))
        shutil.copytree(Store(PLANT).folder, Store(key).folder, copy_function=os.link)
        (bids := IssuedBids(f"pvbid-{key}").folder).mkdir()
        for name in (name for name in record.days() if name < f"{day:%Y-%m-%d}"):
            (bids / name).symlink_to(record.folder / name)
        (copy := Path(renamed(str(model), names))).mkdir(parents=True)
        values = json.loads(renamed((model / VALUES).read_text(), names))
        values["content"]["preprocessor"]["site"] |= place
        (copy / VALUES).write_text(json.dumps(values))
        os.link(model / ARRAYS, copy / ARRAYS)


def copy_rows(keys: list[str], ids: list[str]) -> list[dict[str, str]]:
    """Repeat all that MLflow holds of the plant under new names, which are returned.

    MLflow's own calls would take minutes for a fleet.
    """
    with closing(sqlite3.connect(home() / "mlruns/mlflow.db")) as store, store:
        inputs = "SELECT input_uuid, source_id FROM inputs WHERE destination_id IN (?, ?)"
        ids = [*ids, *chain(*store.execute(inputs, ids))]
        renames = [{PLANT: key} | {old: old[:-32] + uuid4().hex for old in ids} for key in keys]
        for [name] in store.execute("SELECT name FROM sqlite_master WHERE type='table'").fetchall():
            rows = store.execute(f"SELECT * FROM {name}").fetchall()
            own = [row for row in rows if any(old in str(row) for old in renames[0])]
            copies = [[renamed(cell, names) for cell in row] for names in renames for row in own]
            if copies:
                marks = ", ".join("?" * len(copies[0]))
                store.executemany(f"INSERT INTO {name} VALUES ({marks})", copies)
    return renames


def renamed(value: object, names: dict[str, str]) -> object:
    for old, new in names.items() if isinstance(value, str) else ():
        value = value.replace(old, new)
    return value


def bid_seconds(last: pd.Timestamp, days: int = 1) -> float:
    """The median of five bids in a running process, spread over the `days` up to `last`."""
    seconds = []
    for day in (last - n * days // 5 * DAY for n in range(5)):
        sun._memory.cache_clear()
        calendar.cache_clear()
        started = perf_counter()
        assert len(bid(PLANT, day).sheet)
        seconds.append(perf_counter() - started)
    return median(seconds)


def bid_all(folder: Path, day: pd.Timestamp) -> Cost:
    with patch.dict(os.environ, PVBID_HOME=str(folder)):
        return with_workers("bid", "--all", f"--date={day:%Y-%m-%d}", f"--out={folder}/out")


def measure(sites: int, kind: tuple[str, int]) -> tuple[dict[int, Cost], dict[str, float]]:
    """The cost of `bid --all` by the number of sites, and the seconds of one bid by its case."""
    day = USUAL_DAY + kind[1] * DAY
    with empty_home() as alone, empty_home() as folder:
        rows = start_plant(kind[0])
        ingest(rows[TRAINED_UNTIL:day])
        put_on_record(day - DAY, 2 * READ_DAYS)
        single = {"A week old, one year stored": bid_seconds(USUAL_DAY)}

        shutil.copytree(folder, alone, dirs_exist_ok=True)
        add_copies(range(1, 12), day)
        one, twelve = medians(partial(bid_all, alone, day), partial(bid_all, folder, day))
        add_copies(range(12, sites), day)
        costs = {1: one, 12: twelve, sites: bid_all(folder, day)}
        assert len(list((alone / "out").iterdir())) == 1
        assert len(list((folder / "out").iterdir())) == sites

        ingest(rows[day:])
        single["A week old, ten years stored"] = bid_seconds(USUAL_DAY)
        for age, years in (("One year", 1), ("Eight years", 8)):
            last = USUAL_DAY + years * 365 * DAY
            put_on_record(last, READ_DAYS + 46)
            single[f"{age} without a refit, ten years stored"] = bid_seconds(last, 46)
    return costs, single


def main(sites: int) -> None:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        fleets, singles = zip(*pool.map(partial(measure, sites), KINDS.values()), strict=True)
    rows = [
        [kind, f"{count:,}", f"{wall:.1f}", f"{wall / costs[1].seconds:.2f}", f"{peak:.2f}"]
        for kind, costs in zip(KINDS, fleets, strict=True)
        for count, (wall, _, peak) in costs.items()
    ]
    cases = [[case, *(f"{each[case]:.2f}" for each in singles)] for case in singles[0]]
    method = (
        "Penn State's hours, as a metered plant. Each site has its own place, store, run, model "
        "and earlier bids, copied from one training. The fleets' `budget` models are a week old, "
        "and their default ones four months. Memory is the sum over its processes. "
        f"One and twelve sites take turns, and are medians of {REPEATS} commands. {hardware()}."
    )
    tables = [
        table(["Champions", "Sites", "Seconds", "Times one site", "Peak GB"], rows),
        table(["Seconds of one bid, without start-up, by its model's age", *KINDS], cases),
    ]
    text = "\n\n".join([*tables, method])
    if sites < FULL_SIZE:
        print(text)
    else:
        publish("speed.md", "fleet", text)


if __name__ == "__main__":
    main(max(int(sys.argv[1]), 13) if sys.argv[1:] else FULL_SIZE)
