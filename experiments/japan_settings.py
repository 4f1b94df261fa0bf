"""Choose the monthly budget plan's settings on 2019, with Tokyo's prices of 2023."""

from collections import defaultdict
from itertools import product

from japan_station import BUDGET, Fit, changed, figures, planned_months, tokyo_prices
from study import STATIONS, VALIDATION_YEAR, publish, table

RISKS, COSTS, HALF_LIVES = (0.05, 0.1, 0.2), (1000, 3000, 10_000), (1, 4)


def main() -> None:
    prices, found = tokyo_prices(__doc__), defaultdict(list)
    for station in STATIONS:
        fit = Fit.of(station, prices, 2023, *BUDGET, *VALIDATION_YEAR)
        trials = [{"month_risk": 0}, {"pace_days": 0}]
        trials += [{"month_risk": r, "suspension_cost": c} for r, c in product(RISKS, COSTS)]
        ledgers = fit.ledgers({label(t): changed(fit.strategy, **t) for t in trials})
        for days in HALF_LIVES:
            market = changed(fit.market, price_half_life_days=days)
            ledgers |= fit.ledgers({label({"price_half_life_days": days}): fit.strategy}, market)
        for name, ledger in ledgers.items():
            found[name].append(ledger)
    header = ["Setting", "Revenue", "Bids", "Shortages", "Months over", "Expected over"]
    rows = [
        [name, *figures(ledgers, fit.market), f"{planned_months(ledgers):.2f}"]
        for name, ledgers in found.items()
    ]
    publish("japan.md", "settings", table(header, rows))


def label(settings: dict) -> str:
    return "`" + " ".join(f"{key}={value}" for key, value in settings.items()) + "`"


if __name__ == "__main__":
    main()
