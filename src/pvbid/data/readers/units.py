"""The units that a plain table may use, and their conversion to the glossary's."""

import re
from typing import NamedTuple

from pvbid.core.variables import VARIABLES
from pvbid.data.readers.sheets import plain


class Unit(NamedTuple):
    """value × `factor` + `shift`. An `amount` is per interval; a `register` keeps counting up."""

    factor: float = 1
    shift: float = 0
    amount: bool = False
    register: bool = False


_ENERGY = {"Wh": 1e-3, "kWh": 1, "MWh": 1e3}
_UNITS: dict[str, dict[str, Unit]] = {
    "kW": {
        "kW": Unit(),
        "W": Unit(1e-3),
        "MW": Unit(1e3),
        **{name: Unit(factor, amount=True) for name, factor in _ENERGY.items()},
        **{f"{name}-total": Unit(factor, 0, True, True) for name, factor in _ENERGY.items()},
    },
    "W/m²": {
        "W/m2": Unit(),
        "kW/m2": Unit(1e3),
        "Wh/m2": Unit(amount=True),
        "kWh/m2": Unit(1e3, amount=True),
        "J/m2": Unit(1 / 3600, amount=True),
        "kJ/m2": Unit(1e3 / 3600, amount=True),
        "MJ/m2": Unit(1e6 / 3600, amount=True),
        "J/cm2": Unit(1e4 / 3600, amount=True),
    },
    "°C": {"C": Unit(), "K": Unit(shift=-273.15), "F": Unit(5 / 9, -160 / 9)},
    "m/s": {"m/s": Unit(), "km/h": Unit(1 / 3.6), "mph": Unit(0.44704), "kn": Unit(1852 / 3600)},
    "Pa": {"Pa": Unit(), "hPa": Unit(100), "mbar": Unit(100), "kPa": Unit(1e3)},
    "%": {"%": Unit(), "fraction": Unit(100), "tenths": Unit(10), "okta": Unit(12.5)},
    "mm/h": {"mm/h": Unit(), "mm": Unit(amount=True)},
    "yen/kWh": {"yen/kWh": Unit(), "yen/MWh": Unit(1e-3)},
    "$/MWh": {"$/MWh": Unit(), "$/kWh": Unit(1e3)},
}
_SPELLINGS = {"円": "yen", "jpy": "yen", "usd": "$", "percent": "%", "m-2": "/m2", "//": "/"}


def units_of(variable: str) -> dict[str, Unit]:
    own = VARIABLES[variable].unit
    return _UNITS.get(own, {own: Unit()})


def find_unit(variable: str, text: str) -> Unit | None:
    """The unit that `text` names, if the variable can have it. A leading minus turns the sign."""
    unit = {_key(name): unit for name, unit in units_of(variable).items()}.get(
        _key(text.removeprefix("-"))
    )
    return unit._replace(factor=-unit.factor) if unit and text.startswith("-") else unit


def _key(text: str) -> str:
    key = re.sub(r"[\s^*°()\[\]]|deg", "", plain(text).lower())
    for spelling, usual in _SPELLINGS.items():
        key = key.replace(spelling, usual)
    return key
