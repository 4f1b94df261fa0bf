"""Compare the simulator with JMA's Fukuoka observations and with the published forecast errors.

    python experiments/simulator_check.py FOLDER

FOLDER holds fukuoka_*.csv: hourly global irradiance from JMA's download service.
"""

import argparse
from calendar import month_name
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score

from pvbid.core.site import Site
from pvbid.core.variables import NEIGHBOUR_CLOUD
from pvbid.data.simulator import CLIMATES, HOUR, ZONE, simulate
from pvbid.data.sites import load_site
from pvbid.solar.sun import clearness_index, sun_over

# Cui, Yanagida, Yamanaka and Ueda, Solar 6(3), 32, 2026, Tables 2, 3, 7 and 8. One figure is
# Sendai's; three are Sendai's, Fukuoka's and Tateno's. Its shortages are of 366 × 7 hours.
PUBLISHED = {
    "Lower class limit, W/m²": "-159",
    "Upper class limit, W/m²": "261",
    "Over-forecasts": "0.49 / 0.55 / 0.52",
    "Stage 1 accuracy": "0.64 / 0.63 / 0.56",
    "Stage 2 accuracy": "0.85 / 0.80 / 0.83",
    "Stage 3 accuracy": "0.82 / 0.81 / 0.85",
    "Stage 1 best single AUC": "0.72",
    "Stage 2 best single AUC": "0.75",
    "Stage 3 best single AUC": "0.75",
}


def observed(folder: Path) -> pd.DataFrame:
    names = ["year", "month", "day", "hour", "megajoules", "quality", "homogeneity"]
    table = pd.concat(
        pd.read_csv(path, encoding="cp932", skiprows=5, names=names)
        for path in sorted(folder.glob("fukuoka_*.csv"))
    ).query("quality >= 5")
    end = pd.to_datetime(table[names[:4]]).dt.tz_localize(ZONE)
    return pd.DataFrame({"start": end - HOUR, "ghi_measured": table["megajoules"] * 1e6 / 3600})


def bidding_hours(site: Site, table: pd.DataFrame) -> pd.DataFrame:
    """The hours that start 08:00 to 14:00, indexed by local time, with `ghi_extra`."""
    table = table.set_index("start").tz_convert(ZONE).between_time("08:00", "14:00")
    return table.assign(ghi_extra=sun_over(site, table.index, HOUR)["ghi_extra"])


def correlation(series: pd.Series, lag: str) -> float:
    return series.corr(series.shift(freq=lag))


def climate_figures(hours: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Clearness by month, and its overall shape and persistence."""
    clearness = clearness_index(hours["ghi_measured"], hours["ghi_extra"])
    by_month = clearness.groupby(clearness.index.month.rename("Month"))
    anomaly = clearness - by_month.transform("mean")
    daily = anomaly.resample("D").mean()
    overall = {f"Percentile {p}": clearness.quantile(p / 100) for p in (5, 25, 50, 75, 95)}
    overall |= {f"Correlation after {n} h": correlation(anomaly, f"{n}h") for n in (1, 3, 6)}
    overall |= {f"Daily means after {n} d": correlation(daily, f"{n}D") for n in (1, 2)}
    return by_month.agg(["mean", "std"]), pd.Series(overall)


def candidates(hours: pd.DataFrame) -> pd.DataFrame:
    """The paper's 17 features."""
    year = 2 * np.pi * hours.index.day_of_year / 365.25
    day = 2 * np.pi * (hours.index.hour + 1) / 24
    return (
        hours.filter(like="_forecast")
        .drop(columns=list(NEIGHBOUR_CLOUD))
        .assign(clearness=clearness_index(hours["ghi_forecast"], hours["ghi_extra"]))
        .assign(day_sin=np.sin(year), day_cos=np.cos(year))
        .assign(hour_sin=np.sin(day), hour_cos=np.cos(day))
    )


def error_figures(site: Site, seed: int) -> pd.Series:
    data = simulate(site, seed)
    runs = data.forecasts.merge(data.measurements).sort_values("issued")
    early, late = (
        bidding_hours(site, runs[runs["issued"].dt.hour == hour]).sort_index() for hour in (12, 0)
    )
    early_error, error = (run["ghi_forecast"] - run["ghi_measured"] for run in (early, late))
    days, periods = late.index.date, site.periods
    train = (days >= periods.train_start) & (days <= periods.train_end)
    test = (days >= periods.test_start) & (days <= periods.test_end)
    over = error > 0
    low, high = error[train & ~over].quantile(0.2), error[train & over].quantile(0.8)
    figures = {
        "Lower class limit, W/m²": low,
        "Upper class limit, W/m²": high,
        "Over-forecasts": over[train].mean(),
    }
    features = candidates(late)
    stages = {1: (error.notna(), over), 2: (~over, error < low), 3: (over, error >= high)}
    for stage, (branch, label) in stages.items():
        x, y = features[train & branch], label[train & branch]
        model = HistGradientBoostingClassifier(max_depth=3, max_iter=60, random_state=0).fit(x, y)
        accuracy = model.score(features[test & branch], label[test & branch])
        auc = np.array([roc_auc_score(y, x[name]) for name in x])
        strength = np.maximum(auc, 1 - auc)
        figures[f"Stage {stage} accuracy"] = accuracy
        figures[f"Stage {stage} best single AUC"] = strength.max()
    figures["Error correlation after 1 h"] = correlation(error, "1h")
    figures["Error correlation after 6 h"] = correlation(error, "6h")
    figures["RMSE of the 00 UTC run, W/m²"] = np.sqrt((error**2).mean())
    figures["RMSE of the 12 UTC run, W/m²"] = np.sqrt((early_error**2).mean())
    figures["Correlation of the runs' errors"] = error.corr(early_error)
    return pd.Series(figures)


def show(table: pd.DataFrame) -> None:
    def cell(value: float | str) -> str:
        return value if isinstance(value, str) else f"{value:.{0 if abs(value) > 1 else 2}f}"

    print("|", " | ".join([table.index.name or "", *table.columns]), "|")
    print("|---" * (table.shape[1] + 1) + "|")
    for name, row in table.iterrows():
        print("|", " | ".join([str(name), *map(cell, row)]), "|")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds JMA's hourly fukuoka_*.csv")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not any(arguments.folder.glob("fukuoka_*.csv")):
        parser.error(f"{arguments.folder} has no fukuoka_*.csv; name the folder of JMA's files")

    site = load_site("fukuoka")
    sources = {
        "Observed": observed(arguments.folder),
        "Simulated": simulate(site, arguments.seed).measurements,
    }
    months, overall = {}, {}
    for name, table in sources.items():
        monthly, overall[name] = climate_figures(bidding_hours(site, table))
        months[name] = monthly["mean"].map("{:.2f}".format) + monthly["std"].map(" ± {:.2f}".format)
    show(pd.concat([pd.DataFrame(months).rename(lambda m: month_name[m]), pd.DataFrame(overall)]))

    errors = {key.title(): error_figures(load_site(key), arguments.seed) for key in CLIMATES}
    show(pd.DataFrame({"Published": PUBLISHED}).join(pd.DataFrame(errors), how="right").fillna(""))


if __name__ == "__main__":
    main()
