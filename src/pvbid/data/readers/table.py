"""Any plant's table: a time column with forecasts, measurements, prices or a mix."""

import re
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

import pandas as pd

from pvbid.core.days import HOUR
from pvbid.core.errors import DataError
from pvbid.core.site import Site
from pvbid.core.tables import STAMP, SiteData
from pvbid.core.variables import FORECASTS, JAPAN_AREAS, MEASUREMENTS, PRICES, VARIABLES
from pvbid.data.options import Stamp, TableOptions
from pvbid.data.readers import intervals
from pvbid.data.readers.columns import (
    CLOCKS,
    find_columns,
    parse_mapping,
    unit_and_numbers,
    unmatched,
)
from pvbid.data.readers.intervals import MINUTE
from pvbid.data.readers.numbers import parse_numbers
from pvbid.data.readers.sheets import Sheet, plain, refuse_first
from pvbid.data.readers.times import parse_times, timed_rows
from pvbid.data.reading import Reading

_REPEAT_CURE = (
    "if the clocks went back for daylight saving, name the zone, as in --tz Europe/Rome; "
    "if these are several forecast runs, --map their issue time to issued; "
    "otherwise keep one row for each time"
)
# Each table's variables, and the keys that it has beside the interval.
_KINDS: dict[str, tuple[dict, list[str]]] = {
    "forecasts": (FORECASTS, ["issued", "published"]),
    "measurements": (MEASUREMENTS, []),
    "prices": (PRICES, ["area"]),
}
_AREA_NAMES = {alias: name for name, kanji in JAPAN_AREAS.items() for alias in (name, kanji)}


def read_table(sheet: Sheet, site: Site | None, options: TableOptions) -> Reading:
    return _Table(sheet, site, options).read()


@dataclass
class _Table:
    sheet: Sheet
    site: Site | None
    options: TableOptions
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    zoned: bool = True

    def __post_init__(self) -> None:
        mapping = parse_mapping(self.options.mapping)
        self.header, self.columns = find_columns(self.sheet, mapping)
        titles = self.sheet.head[self.header]
        self.unmatched = unmatched(mapping, titles, self.columns)
        self.rows, self.unit_row = self._data_rows(titles)
        used = {column.position for column in self.columns.values()}
        if unused := [title for n, title in enumerate(titles) if title and n not in used]:
            self.notes.append(f"columns left out: {', '.join(unused)[:200]}")

    def read(self) -> Reading:
        keys = self._runs_and_areas()
        series = keys.groupby(list(keys.columns)).ngroup()
        stamps, start, end = self._intervals(series)
        keys = keys.assign(start=start, end=end)
        values = {name: self._values(name, keys) for name in self.columns if name in VARIABLES}
        if empty := [name for name, column in values.items() if column.isna().all()]:
            self.doubts.append(f"has no values for {', '.join(empty)}")
        if not FORECASTS.keys().isdisjoint(values):
            keys = self._with_issue_times(keys)
        self._doubt_repeats(stamps, start, series)

        def table(glossary: dict, own: list[str]) -> pd.DataFrame:
            given = {name: column for name, column in values.items() if name in glossary}
            rows = keys[[*own, "start", "end"]].assign(**given)
            return intervals.without_repeats(rows, [*own, "start"], stamps, _REPEAT_CURE)

        tables = {name: table(*kind) for name, kind in _KINDS.items() if values.keys() & kind[0]}
        notes = list(dict.fromkeys(self.notes))
        data = SiteData(**tables)
        return Reading(
            "table", data, self.doubts, notes, zoned=self.zoned, unmatched=self.unmatched
        )

    def _data_rows(self, titles: list[str]) -> tuple[pd.DataFrame, pd.Series | None]:
        """The rows that have a time, and the row of units above them if there is one."""
        clock = next(self.columns[name] for name in ("date", *CLOCKS) if name in self.columns)
        data, notes = timed_rows(self.sheet, self.header, clock.position)
        self.notes += notes
        if self.sheet.separator == ",":
            width = max(n for n, title in enumerate(titles) if title) + 1
            refuse_first(
                data.iloc[:, width:].ne("").any(axis=1),
                data[clock.position],
                "starts a row with more fields than the header: name every column, "
                "and put numbers with a comma in quotes",
            )
        if data.index[-1] == self.sheet.open_end:
            self.notes.append(f"line {data.index[-1]} has no line end: check it is not cut short")
        above = self.sheet.cells.loc[self.header + 1 : data.index[0] - 1]
        return data, above.iloc[-1] if len(above) else None

    def _cells(self, name: str) -> pd.Series:
        return self.rows[self.columns[name].position]

    def _zone(self, name: str | None, times: pd.DataFrame) -> tzinfo:
        """The zone of times that name none: from --tz, the column's title, or the site."""
        title = self.columns[name].title if name else ""
        titled = re.search(r"(?i)(?<![a-z])(jst|(utc|gmt)([+-]\d\d?(:\d\d)?)?)(?![a-z])", title)
        if given := self.options.tz or (titled and titled[0].upper()):
            return intervals.zone_named(given)
        if times["offset"].isna().any():
            if self.site:
                self.notes.append(f"times are taken as {self.site.timezone}; --tz changes that")
            else:
                self.zoned = False
                self.notes.append("times name no zone and are shown as written; --tz gives one")
        return intervals.zone_named(self.site.timezone) if self.site else UTC

    def _moments(
        self, name: str | None, cells: pd.Series, series: pd.Series | None = None
    ) -> pd.Series:
        times = parse_times(cells, self.options.date_order)
        zone = self._zone(name, times)
        moments = intervals.to_utc(times, zone, series)
        intervals.require_existing(moments, cells, zone)
        return moments

    def _stamps(self, name: str) -> pd.Series:
        """A column of times, joined to the day's column where it holds only the time of day."""
        cells = self._cells(name)
        if name == "date" or "date" not in self.columns or cells.str.contains(r"\d{4}\D|/").all():
            return cells
        days = self._cells("date").str.replace(r"[ T]00:00:00(\.0+)?$", "", regex=True)
        return days + " " + cells.str.replace(r"^(\d\d?)$", r"\1:00", regex=True)

    def _runs_and_areas(self) -> pd.DataFrame:
        keys = pd.DataFrame({"area": "site"}, index=self.rows.index)
        if "area" in self.columns and PRICES.keys() & self.columns:
            areas = self._cells("area").replace("", "site")
            keys["area"] = areas.str.lower().map(_AREA_NAMES).fillna(areas).astype("str")
        if "issued" in self.columns:
            keys["issued"] = self._moments("issued", self._cells("issued"))
        return keys

    def _intervals(self, series: pd.Series) -> tuple[pd.Series, pd.Series, pd.Series]:
        """The stamps as written, and each row's start and end."""
        name = next(name for name in ("start", "time", "end", "date") if name in self.columns)
        stamps = self._stamps(name)
        if name == "start" and "end" in self.columns:
            start = self._moments("start", stamps, series)
            end = self._ends(start, stamps)
            intervals.require_length(start, end, stamps, series)
            self.stamp = "start"
            return stamps, start, end
        self.stamp = name if name in ("start", "end") else self.options.stamp or "start"
        times = parse_times(stamps, self.options.date_order)
        side: Stamp = "end" if self.stamp == "end" else "start"
        start, length = intervals.place(times, stamps, self._zone(name, times), side, series)
        if name in ("time", "date") and not self.options.stamp:
            self.notes.append(
                f"each time is taken as the start of its {length / MINUTE:g} minutes; "
                "--stamp end changes that"
            )
        return stamps, start, (start + length).astype(STAMP)

    def _ends(self, start: pd.Series, stamps: pd.Series) -> pd.Series:
        first, last = (
            parse_times(cells, self.options.date_order) for cells in (stamps, self._stamps("end"))
        )
        length = last["wall"] - first["wall"]
        length -= (last["offset"] - first["offset"]).fillna(pd.Timedelta(0))
        # Beside a day's column, the last end is 00:00; and clocks may change within a row.
        length = length.mask(length < -12 * HOUR, length + 24 * HOUR)
        usual = length.mode().iloc[0]
        changed = ((length - usual).abs() == HOUR) & first["offset"].isna()
        return (start + length.mask(changed, usual)).astype(STAMP)

    def _values(self, name: str, keys: pd.DataFrame) -> pd.Series:
        column = self.columns[name]
        below = "" if self.unit_row is None else self.unit_row[column.position]
        unit, cells = unit_and_numbers(name, column, below, self._cells(name))
        values = parse_numbers(cells, self.sheet, self.options.decimal, column.title)
        if unit.register:
            values = _increase(values, keys, self.stamp)
        if unit.amount:
            values = values / ((keys["end"] - keys["start"]) / HOUR)
        return values * unit.factor + unit.shift

    def _with_issue_times(self, keys: pd.DataFrame) -> pd.DataFrame:
        if "issued" in keys:
            issued = keys["issued"]
        elif self.options.issued:
            try:
                issued = self._moments(None, pd.Series([plain(self.options.issued)])).iloc[0]
            except DataError as error:
                raise DataError(str(error).replace("line 0:", "--issued")) from None
        else:
            zone = intervals.zone_named(
                self.site.timezone if self.site else self.options.tz or "UTC"
            )
            eve = keys["start"].dt.tz_convert(zone).dt.tz_localize(None).dt.floor("D") - 24 * HOUR
            issued = eve.dt.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
            self.notes.append(
                "no issue time is given, so each day's forecast is taken as issued at 00:00 on "
                "the day before; a backtest flatters itself if it was really made after the gate"
            )
        keys = keys.assign(issued=issued).astype({"issued": STAMP})
        if "published" in self.columns:
            published = self._moments("published", self._cells("published"))
            return keys.assign(published=published.groupby(keys["issued"]).transform("max"))
        delay = (self.options.delay_hours or 0) * HOUR
        return keys.assign(published=(keys["issued"] + delay).astype(STAMP))

    def _doubt_repeats(self, stamps: pd.Series, start: pd.Series, series: pd.Series) -> None:
        repeats = stamps[pd.DataFrame({"series": series, "start": start}).duplicated()]
        if len(repeats):
            self.doubts.append(
                f"{len(repeats):,} times repeat, first '{repeats.iloc[0]}', and count once: if the "
                "clocks went back for daylight saving there, name the zone, as in --tz Europe/Rome"
            )


def _increase(readings: pd.Series, keys: pd.DataFrame, stamp: str) -> pd.Series:
    """What a register gained over each row. A reset, or a missing reading, leaves a gap."""
    at = readings.groupby(keys[stamp]).first()
    gain = keys["end"].map(at) - keys["start"].map(at)
    return gain.where(gain >= 0)
