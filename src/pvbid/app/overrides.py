"""The command line's `key=value` words."""

from collections.abc import Sequence

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override
from hydra.errors import HydraException

from pvbid.core.errors import ConfigError
from pvbid.core.home import options

MAX_JOBS = 20_000


def parse(word: str) -> Override:
    parser = OverridesParser.create()
    try:
        return parser.parse_override(word)
    except HydraException:
        key, equals, value = word.partition("=")
    # Hydra wants quotes around a path such as 'C:/Users/山田 (2)'; people leave them out.
    if equals and not set(value) & set(",'[]"):
        try:
            return parser.parse_override(f"{key}='{value}'")
        except HydraException:
            pass
    raise ConfigError(f"cannot read '{word}': write key=value, as in site=fukuoka")


def is_for_hydra(word: str) -> bool:
    return word.lstrip("+~").startswith(("hydra.", "hydra/"))


def _without_glob(word: str) -> str:
    """`site=glob(plant_*)` as the list of options that it matches."""
    override = parse(word)
    pattern, group = override.value(), override.key_or_group
    if not isinstance(pattern, Glob):
        return word
    if not (names := pattern.filter(list(options(group)))):
        raise ConfigError(f"{word} matches no option: see `pvbid train --choices`")
    return f"{group}=choice({','.join(map(repr, names))})"


def expand(words: Sequence[str]) -> list[list[str]]:
    """One list of words for each job of a sweep."""
    overrides, jobs = [parse(_without_glob(word)) for word in words], 1
    for override in overrides:
        if not override.is_sweep_override():
            continue
        if not (override.is_choice_sweep() or override.is_range_sweep()):
            raise ConfigError(f"cannot sweep '{override.input_line}': list values, or use range()")
        jobs *= sum(1 for _ in zip(range(MAX_JOBS + 1), override.sweep_iterator(), strict=False))
    if not 0 < jobs <= MAX_JOBS:
        raise ConfigError(f"a sweep has 1 to {MAX_JOBS:,} jobs: change its values")
    fixed = [o.input_line or "" for o in overrides if not o.is_sweep_override()]
    swept = [o for o in overrides if o.is_sweep_override()]
    return [[*fixed, *job] for job in BasicSweeper.split_arguments(swept, None)[0]]
