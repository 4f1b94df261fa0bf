"""Finding out what a site's data can support: its intervals, inputs, periods and power curve."""

import pandas as pd

from pvbid.core.days import day_of, span_of
from pvbid.core.errors import ConfigError, DataError
from pvbid.core.tables import SiteData
from pvbid.core.variables import FORECASTS
from pvbid.solar.plant import Actual
from pvbid.workflow.periods import MIN_TRAINING_DAYS, Split, split_days
from pvbid.workflow.recipe import Recipe
from pvbid.workflow.setup import Setup

INTERVALS = (5, 10, 15, 20, 30, 60)
# A variable that more training days than this lack is left out, rather than those days.
MAX_MISSING_SHARE = 0.1


def survey(recipe: Recipe, data: SiteData) -> tuple[Setup, Split]:
    """A provisional setup, and the days to fit and test on."""
    site, market = recipe.site, recipe.market
    actual, inputs = _actual(recipe, data), _main_forecast(recipe, data)
    setup = Setup(
        site=site,
        market=market,
        plant=recipe.plant.at(site, actual),
        features=recipe.features,
        inputs=inputs,
        interval_minutes=_interval(recipe, data, actual, inputs),
    )
    days = day_of(data.measurements.dropna(subset=actual)["start"], site)
    grid = setup.grid(days.min(), days.max())
    if not grid["bidding"].any():
        raise ConfigError(
            f"the bidding hours {list(setup.hours)} hold no whole interval: widen them"
        )
    table = setup.table(data, grid, market.gate_hour)
    usable = table["open"] & table["daylit"] & setup.measured(data, table)["actual_kw"].notna()
    if not usable.any():
        raise DataError(
            f"{site.key} has no day with both a measurement and a whole forecast that was "
            f"published before the gate ({market.gate_hour:g} h the day before) and issued at most "
            f"market.max_forecast_age_hours={market.max_forecast_age_hours:g} before it. "
            f"See what is there with `pvbid inspect --site {site.key}`"
        )
    return setup, split_days(
        pd.DatetimeIndex(table["day"][usable].unique()), site.periods, market.lag
    )


def fit_setup(setup: Setup, data: SiteData, days: pd.DatetimeIndex) -> Setup:
    """Settle the inputs and the power curve on the training days."""
    data = data.between(*span_of(days[0], days[-1], setup.site))
    grid = setup.grid(days[0], days[-1])
    if setup.inputs:
        offered = tuple(name for name in FORECASTS if name in data.forecasts)
        runs = setup.model_copy(update={"inputs": offered}).runs(data, grid, setup.market.gate_hour)
        runs = runs[runs["bidding"] & runs["daylit"] & runs["day"].isin(days)]
        whole = (
            runs[list(offered)].notna().groupby([runs[k] for k in ("day", "issued", "published")])
        )
        share = whole.all().groupby("day").any().mean()
        inputs = tuple(name for name in offered if share[name] >= 1 - MAX_MISSING_SHARE)
        setup = setup.model_copy(update={"inputs": inputs})
    table = setup.table(data, grid, setup.market.gate_hour)
    known = table.join(setup.measured(data, table))
    known = known[known["open"] & known["daylit"] & known["day"].isin(days)]
    if known["day"].nunique() < MIN_TRAINING_DAYS:
        raise DataError(
            f"too few training days have sound values of all of {', '.join(setup.inputs)}: "
            f"check their units with `pvbid inspect --site {setup.site.key}`"
        )
    return setup.model_copy(update={"plant": setup.plant.fit(known)})


def _count_days(table: pd.DataFrame, name: str) -> int:
    return table["start"][table[name].notna()].dt.floor("D").nunique() if name in table else 0


def _actual(recipe: Recipe, data: SiteData) -> Actual:
    """The meter where there is enough of it to train on, else measured irradiance."""
    meter, sensor = (_count_days(data.measurements, n) for n in ("power_measured", "ghi_measured"))
    choice = recipe.plant.actual
    metered = choice == "meter" or (choice == "auto" and meter >= min(sensor, 90))
    if not (meter if metered else sensor):
        wanted = {"meter": "metered power", "irradiance": "measured irradiance"}
        raise DataError(
            f"{recipe.site.key} has no {wanted.get(choice, ' or '.join(wanted.values()))}: "
            f"add it with `pvbid ingest --site {recipe.site.key} FILE`"
        )
    return "power_measured" if metered else "ghi_measured"


def _main_forecast(recipe: Recipe, data: SiteData) -> tuple[str, ...]:
    counts = {n: _count_days(data.forecasts, n) for n in ("ghi_forecast", "power_forecast")}
    if any(counts.values()):
        return (max(counts, key=counts.__getitem__),)
    if recipe.model.kind == "none":
        return ()
    raise DataError(
        f"{recipe.site.key} has no forecast of irradiance or power: add one with `pvbid ingest "
        f"--site {recipe.site.key} FILE`, or bid from history with model=none strategy=ob_wi"
    )


def _interval(recipe: Recipe, data: SiteData, actual: str, inputs: tuple[str, ...]) -> int:
    """The market's interval, else the site's, else the coarser of the data's, up to an hour."""
    if stated := recipe.market.interval_minutes or recipe.site.interval_minutes:
        return stated
    tables = [data.measurements.dropna(subset=actual)]
    tables += [data.forecasts.dropna(subset=name) for name in inputs]
    usual = max((table["end"] - table["start"]).median() for table in tables)
    return next((m for m in INTERVALS if pd.Timedelta(minutes=m) >= usual), INTERVALS[-1])
