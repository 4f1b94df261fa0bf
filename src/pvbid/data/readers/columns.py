"""Finding a plain table's header, and what each of its columns holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import pandas as pd

from pvbid.core.errors import ConfigError, DataError
from pvbid.core.settings import choose_from
from pvbid.core.variables import VARIABLES
from pvbid.data.readers.sheets import Sheet, plain
from pvbid.data.readers.units import Unit, find_unit, units_of

CLOCKS = ("time", "date", "start", "end")
NAMES = (*CLOCKS, "issued", "published", "area", *VARIABLES)

_ALIASES = {
    **dict.fromkeys(("timestamp", "time_stamp", "datetime", "date_time", "valid_time"), "time"),
    **dict.fromkeys(("time_utc", "timestamp_utc", "datetime_utc"), "time"),
    **dict.fromkeys(("period_start", "interval_start"), "start"),
    **dict.fromkeys(("period_end", "interval_end"), "end"),
    **dict.fromkeys(("日時", "時刻", "年月日時"), "time"),
    **dict.fromkeys(("日付", "年月日"), "date"),
    **dict.fromkeys(("issue_time", "issued_at"), "issued"),
}
_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_NUMBER_AND_UNIT = re.compile(r"[-+]?[\d.,]+ ?([^\d\s.,].{0,8})")

Mapping = dict[str, tuple[str, str | None]]


class NoTable(DataError):
    """A sheet has no header that pvbid knows, as a workbook's cover sheet has not."""


@dataclass(frozen=True)
class Column:
    """`unit` is what the user said with --map, and `remark` what the title has in brackets."""

    position: int
    title: str
    unit: str | None = None
    remark: str | None = None


def parse_mapping(entries: Sequence[str] | None) -> Mapping:
    """`COLUMN=NAME[:UNIT]` flags, as name and unit by column title."""
    mapping: Mapping = {}
    for entry in entries or ():
        title, _, target = entry.rpartition("=")
        name, _, unit = (part.strip() for part in target.partition(":"))
        if not title.strip():
            raise ConfigError(
                f"--map {entry}: write COLUMN=NAME[:UNIT], as in Yield=power_measured"
            )
        if name not in NAMES:
            raise ConfigError(f"--map {entry}: unknown name '{name}'. {choose_from(name, NAMES)}")
        if unit and name not in VARIABLES:
            raise ConfigError(f"--map {entry}: {name} takes no unit")
        if unit and not find_unit(name, unit):
            units = choose_from(unit, units_of(name))
            raise ConfigError(f"--map {entry}: '{unit}' is no unit of {name}. {units}")
        mapping[plain(title)] = (name, unit or None)
    return mapping


def find_columns(sheet: Sheet, mapping: Mapping) -> tuple[int, dict[str, Column]]:
    """The header's line and its known columns by name."""
    rows = {line: _named(row, mapping) for line, row in sheet.head.items()}
    # Failing that, the times may be in a first column without a title, as pandas writes them.
    untitled = [
        (line, [("time", Column(0, "")), *named])
        for line, named in rows.items()
        if not sheet.head[line][0] and any(":" in row[0] for row in sheet.head.values())
    ]
    for line, named in [*rows.items(), *untitled]:
        names = [name for name, _ in named]
        if set(names) & set(CLOCKS) and set(names) & set(VARIABLES):
            for name in names:
                if names.count(name) > 1:
                    titles = " and ".join(f"'{c.title}'" for each, c in named if each == name)
                    raise DataError(f"line {line}: {titles} both give {name}: keep or --map one")
            return line, dict(named)
    raise _no_header(sheet, {line: {name for name, _ in named} for line, named in rows.items()})


def unmatched(mapping: Mapping, header: list[str], columns: dict[str, Column]) -> list[str]:
    """The titles in --map flags that fit no column. They may be meant for another file."""
    missing = [title for title in mapping if not _matches(title, header)]
    used = {column.title for column in columns.values()}
    for title in missing:
        near = get_close_matches(title, [each for each in header if each not in used], 1, 0.8)
        if near and mapping[title][0] not in columns:
            raise DataError(f"has no column '{title}' to --map. Did you mean '{near[0]}'?")
    return missing


def unit_and_numbers(
    name: str, column: Column, below: str, cells: pd.Series
) -> tuple[Unit, pd.Series]:
    """A column's unit, and its cells without it.

    The unit is from --map, else from the title, the row `below` it or the cells, else the usual.
    """
    stated = column.unit or column.remark or below.strip("-")
    unit = find_unit(name, stated) if stated else _unit_in_title(name, column.title)
    if stated and not unit:
        raise DataError(
            f"column '{column.title}' is in '{stated}', which is no unit of {name}: give "
            f"--map '{column.title}={name}:UNIT' with one of {', '.join(units_of(name))}"
        )
    written = next(filter(None, map(_NUMBER_AND_UNIT.fullmatch, cells.head(500))), None)
    if written and (own := find_unit(name, written[1])) and (column.unit or unit in (None, own)):
        return unit or own, cells.str.replace(rf"(\d) ?{re.escape(written[1])}$", r"\1", regex=True)
    return unit or Unit(), cells


def _unit_in_title(name: str, title: str) -> Unit | None:
    last_word = re.split(r"[\s_]", title)[-1]
    return find_unit(name, last_word) if len(last_word) > 1 or last_word == "W" else None


def _key(title: str) -> str:
    return re.sub(r"[\W_]+", "_", title.lower()).strip("_")


def _parts(title: str) -> tuple[str, str | None]:
    """A title without what it has in brackets, and that."""
    parts = _BRACKETS.fullmatch(title)
    return (parts[1], parts[2]) if parts else (title, None)


def _matches(wanted: str, row: list[str]) -> list[int]:
    """Where a title is. The closest spelling wins, so that 'A+' is not taken for 'A-'."""
    whole, bare = row, [_parts(title)[0] for title in row]
    for spell, titles in ((str.lower, whole), (str.lower, bare), (_key, whole), (_key, bare)):
        if found := [n for n, text in enumerate(titles) if text and spell(text) == spell(wanted)]:
            return found
    return []


def _named(row: list[str], mapping: Mapping) -> list[tuple[str, Column]]:
    targets = {n: target for title, target in mapping.items() for n in _matches(title, row)}
    mapped, known = [], []
    for position, title in enumerate(row):
        bare, remark = _parts(title)
        key = _key(bare)
        if target := targets.get(position):
            mapped.append((target[0], Column(position, title, target[1], remark)))
        elif (name := _ALIASES.get(key, key)) in NAMES:
            known.append((key not in NAMES, name, Column(position, title, None, remark)))
    # The user's word beats a column's own name, and that beats an alias.
    taken = {name for name, _ in mapped}
    exact = [(name, column) for alias, name, column in known if not alias and name not in taken]
    taken |= {name for name, _ in exact}
    return mapped + exact + [(name, column) for _, name, column in known if name not in taken]


def _no_header(sheet: Sheet, names: dict[int, set[str]]) -> NoTable:
    def likeness(line: int) -> tuple[int, int]:
        words = sum(bool(re.match(r"[^\W\d]", cell)) for cell in sheet.head[line])
        return words if words > 1 else 0, len(names[line])

    line = max(names, key=likeness)
    titles = [title for title in sheet.head[line] if title]
    cells = sheet.cells.head(200).stack()
    if cells[cells != ""].str.fullmatch(r"[-+]?[\d.,]+( ?\D{1,5})?").mean() < 0.03:
        return NoTable("holds no table of times and numbers, and is no format that pvbid knows")
    listed = ", ".join(f"'{title[:40]}'" for title in titles[:12]) + ", ..." * (len(titles) > 12)
    if sheet.find(lambda row: sum(bool(re.match(r"\d\d?:\d\d", cell)) for cell in row) >= 24):
        return NoTable("has a column for each time of day: export it with a row for each interval")
    cures = {}
    if not names[line] & set(CLOCKS):
        cures["time"] = "--map 'COLUMN=time'"
    if not names[line] & set(VARIABLES):
        cures["variable"] = "--map 'COLUMN=power_measured:kW' (or ghi_measured, ghi_forecast, ...)"
    return NoTable(
        f"line {line} names no {' or '.join(cures)} column that pvbid knows among {listed}: "
        f"say which is which with {' '.join(cures.values())}"
        + "; if those names look garbled, give the file's --encoding"
        * (not listed.isascii())
    )
