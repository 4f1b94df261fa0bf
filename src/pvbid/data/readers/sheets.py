"""CSV, Excel and Parquet as one thing: a grid of trimmed text with the file's line numbers."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pvbid.core.errors import DataError
from pvbid.core.settings import choose_from
from pvbid.data import limits

HEAD_ROWS = 60

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Sheet:
    """Cells by line number and column position, without blank rows.

    `separator` is None for Excel and Parquet. `open_end` is the last line's number if no line
    end follows it, and `cut` says that it also has fewer fields than the line before.
    """

    cells: pd.DataFrame
    name: str | None = None
    separator: str | None = None
    open_end: int | None = None
    cut: bool = False

    @cached_property
    def head(self) -> dict[int, list[str]]:
        """The first rows, among which a header must be."""
        top = self.cells.head(HEAD_ROWS)
        return dict(zip(top.index, top.to_numpy().tolist(), strict=True))

    def find(self, wanted: Callable[[list[str]], bool]) -> int | None:
        """The line of the first row near the top that is `wanted`."""
        return next((line for line, row in self.head.items() if wanted(row)), None)

    def below(self, header: int) -> pd.DataFrame:
        """The rows under a header, without repeats of it where files were joined."""
        rows = self.cells.loc[header + 1 :]
        return rows[(rows != self.cells.loc[header]).any(axis=1)]

    def require_whole(self, rows: pd.DataFrame) -> None:
        """Refuse data rows that are absent or that stop in mid-line."""
        if rows.empty:
            raise DataError("has a header but no rows of data: export it again")
        if rows.index[-1] == self.open_end and (self.cut or _lacks_decimals(rows)):
            raise DataError(
                f"line {self.open_end} is cut short: download or export the file again, "
                "or delete that line"
            )


def _lacks_decimals(rows: pd.DataFrame) -> bool:
    """Whether the very last number has fewer decimals than all above it, which agree."""
    last = rows.iloc[-1]
    cells = rows[last.index[last != ""][-1]]
    tails = cells[cells.str.fullmatch(r"-?[\d.,]+")].str.replace(r"^[^.,]*", "", regex=True)
    usual = tails.iloc[:-1].str.len()
    return len(usual) >= 20 and usual.nunique() == 1 and len(tails.iloc[-1]) < usual.iloc[0]


def refuse_first(bad: pd.Series, cells: pd.Series, fault: str) -> None:
    """Raise for the first cell that is `bad`, with its line and its text before the `fault`."""
    if bad.any():
        line = bad.idxmax()
        raise DataError(f"line {line}: '{cells[line][:60]}' {fault}")


def plain(text: str) -> str:
    """Text as cells hold it: full-width and composed signs such as ２ and ㎡ become 2 and m2."""
    return unicodedata.normalize("NFKC", text).strip()


def text_sheet(content: bytes, encoding: str | None) -> Sheet:
    text = _decode(content, encoding).replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise DataError("is not a table or a weather file that pvbid knows, or is damaged")
    limits.check_shape(text.count("\n"), 1)
    lines = text.split("\n")
    if max(map(len, lines)) > limits.LINE_CHARACTERS:
        raise DataError(
            f"has a line over the limit of {limits.LINE_CHARACTERS:,} characters: "
            "save it as CSV with one row for each interval"
        )
    separator = _separator(lines)
    width = max(line.count(separator) for line in lines) + 1
    limits.check_shape(len(lines), width)
    try:
        cells = pd.read_csv(
            # The first line fixes the width, and makes the index count lines from 1.
            io.BytesIO(f"{separator * width}\n{text}".encode()),
            sep=separator,
            header=None,
            names=range(width + 1),
            dtype="str",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError:
        line = next((n for n, row in enumerate(lines, 1) if row.count('"') % 2), len(lines))
        raise DataError(
            f"line {line}: a quotation mark is never closed, so the file may be cut short: "
            "export it again"
        ) from None
    if len(lines) < 2 or not lines[-1].strip():
        return Sheet(_tidy(cells), separator=separator)
    before = next((line for line in lines[-2::-1] if line.strip()), "")
    fields = [len(next(csv.reader([line], delimiter=separator))) for line in (before, lines[-1])]
    return Sheet(_tidy(cells), None, separator, cells.index[-1], cut=fields[1] < fields[0])


def _decode(content: bytes, encoding: str | None) -> str:
    def attempt(name: str) -> str:
        # Not final, so that a file cut within a character is reported as cut.
        return codecs.getincrementaldecoder(name)().decode(content)

    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not marked and content[:200].count(0) > len(content[:200]) / 4:
        marked = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else None
    if name := marked or encoding:
        try:
            return attempt(name)
        except UnicodeError:
            raise DataError(f"is not {name} text: name its --encoding, or save as UTF-8") from None
    with suppress(UnicodeError):
        return attempt("utf-8")
    text = content.decode("utf-8", errors="replace")
    if len(re.findall("[^\0-\x7f]", text[:100_000])) > 10 * text.count("\ufffd"):
        return text  # UTF-8 with a stray byte
    with suppress(UnicodeError):
        # Western text often decodes as cp932 too, but gives only lone Japanese characters.
        if re.search("[\u3000-\u9fff]{2}|[℃㎡]", text := attempt("cp932")):
            return text
    # A wrong guess here can only spoil names, which then fail to match; digits are the same.
    return content.decode("cp1252", errors="replace")


def _separator(lines: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?', lines[0]):
        return declared[1]
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines[:300]]
    counts = {mark: sum(mark in line for line in sample) for mark in "\t;|,"}
    # Commas come last because they may be decimal marks.
    most = max(counts.values())
    return next(mark for mark, count in counts.items() if count >= 0.6 * most) if most else ","


def workbook_sheets(path: Path, only: str | None) -> list[Sheet]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(size, limits.WORKBOOK_UNPACKED_BYTES, "unpacked, the workbook")
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # about styles and extensions
            path.open("rb") as file,
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            if only is not None and only not in book.sheetnames:
                raise DataError(f"has no sheet '{only}'. {choose_from(only, book.sheetnames)}")
            return [_worksheet(page) for page in book.worksheets if only in (None, page.title)]
    except DataError:
        raise
    except Exception:  # openpyxl raises whatever its parsers meet
        raise DataError("is not an Excel workbook, or is damaged: save as .xlsx or CSV") from None


def _worksheet(page: Any) -> Sheet:
    page.reset_dimensions()  # some exporters state a wrong size, which would hide rows
    rows, width = {}, 0
    for line, row in enumerate(page.iter_rows(values_only=True), 1):
        texts = [_cell_text(value) for value in row]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows[line], width = texts, max(width, len(texts))
        limits.check_shape(line, 1)
        limits.check_shape(len(rows), width)
    return Sheet(_tidy(pd.DataFrame(rows.values(), index=list(rows), dtype="str")), page.title)


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):  # how Excel holds 24:00
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return "" if value is None else str(value)


def parquet_sheet(path: Path) -> Sheet:
    try:
        with pq.ParquetFile(path) as file:
            limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            size = sum(group.total_byte_size for group in groups)
            limits.check_bytes(size, limits.WORKBOOK_UNPACKED_BYTES, "unpacked, the table")
            table = file.read()
    except (pa.ArrowException, OSError):
        raise DataError("the Parquet file is cut short or damaged: export it again") from None
    columns: dict[int, pd.Series] = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name == "__index_level_0__" and pa.types.is_timestamp(column.type):
            name = "time"
        with suppress(pa.ArrowException):  # lists and binary columns hold nothing to read
            texts = pa.chunked_array([[name], *column.cast(pa.string()).chunks], pa.string())
            columns[len(columns)] = pd.Series(texts, dtype="str")
    return Sheet(_tidy(pd.DataFrame(columns)))


def _tidy(cells: pd.DataFrame) -> pd.DataFrame:
    def trimmed(column: pd.Series) -> pd.Series:
        foreign = ~column.str.isascii()
        if foreign.any():
            codes, texts = pd.factorize(column[foreign])
            column = column.copy()
            column[foreign] = pd.array([plain(text) for text in texts], dtype="str")[codes]
        return column.str.strip()

    if cells.empty:
        return cells
    cells = cells.fillna("").apply(trimmed)
    filled = cells != ""
    # A table may begin anywhere on its sheet.
    cells = cells.loc[filled.any(axis=1), filled.any().idxmax() :]
    return cells.set_axis(range(cells.shape[1]), axis=1)
