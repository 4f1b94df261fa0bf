"""The class behind each `kind` in the configuration. Stored models name these kinds too."""

from importlib import import_module

from pvbid.core.errors import ConfigError
from pvbid.core.settings import Part, choose_from

# Imported on demand, so that a bid loads only what its own model needs.
KINDS = {
    "labels": {
        "four_class": "features.labels:FourClasses",
        "five_class": "features.labels:FiveClasses",
    },
    "model": {
        "none": "models.base:NoModel",
        "hierarchical": "models.hierarchical:Hierarchical",
        "quantile": "models.quantile:QuantileNetwork",
        "lightgbm": "models.boosting:Boosting",
        "linear_svc": "models.classic:LinearSvc",
        "rbf_svc": "models.classic:RbfSvc",
        "random_forest": "models.classic:RandomForest",
        "lstm": "models.lstm:Lstm",
        "ann": "models.point:Ann",
        "svr": "models.point:Svr",
    },
    "strategy": {
        "forecast": "strategies.simple:Forecast",
        "flat": "strategies.simple:Flat",
        "class_factors": "strategies.class_factors:ClassFactors",
        "tuned": "strategies.tuned:Tuned",
        "budget": "strategies.budget:Budget",
        "newsvendor": "strategies.newsvendor:Newsvendor",
        "empirical": "strategies.empirical:Empirical",
        "window": "strategies.empirical:Window",
        "scenario": "strategies.scenarios:Scenario",
        "monthly_budget": "strategies.monthly_budget:MonthlyBudget",
    },
    "market": {
        "imbalance": "markets.imbalance:Imbalance",
        "japan": "markets.japan:Japan",
        "lmp": "markets.lmp:Lmp",
    },
}


def part_class(group: str, kind: object) -> type[Part]:
    kinds = KINDS[group]
    if not isinstance(kind, str) or kind not in kinds:
        raise ConfigError(f"{group}.kind={kind} is unknown. {choose_from(kind, kinds)}")
    module, name = kinds[kind].split(":")
    return getattr(import_module(f"pvbid.{module}"), name)
