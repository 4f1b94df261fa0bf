"""Working out what a file is from its content, and reading it. Grids have their own package."""

import bz2
import codecs
import gzip
import lzma
import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pvbid.core.errors import ConfigError, DataError
from pvbid.core.site import Site
from pvbid.core.tables import SiteData
from pvbid.data import limits
from pvbid.data.merging import merge
from pvbid.data.options import TableOptions
from pvbid.data.readers import jma, prices
from pvbid.data.readers.columns import NoTable, parse_mapping
from pvbid.data.readers.intervals import zone_named
from pvbid.data.readers.sheets import Sheet, parquet_sheet, text_sheet, workbook_sheets
from pvbid.data.readers.table import read_table
from pvbid.data.reading import Reading

# How to find each publisher's header, and how to read on from it.
_PUBLISHERS = (
    (prices.find_jepx, prices.read_jepx),
    (prices.find_eprx, prices.read_eprx),
    (prices.find_imbalance, prices.read_imbalance),
    (prices.find_pjm, prices.read_pjm),
    (jma.find_header, jma.read),
)
_COMPRESSED: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "is an old (.xls) or password-locked workbook: save it as .xlsx or CSV",
    b"%PDF": "is a PDF document: export the data as CSV or Excel",
    b"7z\xbc\xaf": "is a 7z archive: unpack it first",
    b"Rar!": "is a RAR archive: unpack it first",
    b"<": "is a web page or XML, perhaps from a failed download: download the data as CSV",
    b"{": "is JSON: export the data as CSV, Excel or Parquet",
    b"[{": "is JSON: export the data as CSV, Excel or Parquet",
}


def check_options(options: TableOptions) -> None:
    """Refuse a mistyped flag once, before any file is read."""
    parse_mapping(options.mapping)
    if options.tz:
        zone_named(options.tz)
    if options.decimal not in (None, ".", ","):
        raise ConfigError(f"--decimal {options.decimal}: give . or ,")
    delay = options.delay_hours or 0
    if math.isnan(delay) or not 0 <= delay <= 240:
        raise ConfigError(f"--delay-hours {delay}: give 0 to 240")
    try:
        b"0".decode(options.encoding or "utf-8", errors="ignore")
    except (LookupError, UnicodeError):
        raise ConfigError(f"--encoding {options.encoding}: unknown; try cp932 or cp1252") from None


def read_file(path: Path, site: Site | None, options: TableOptions) -> Reading:
    """Read a table of any kind. A DataError's message is written to follow the file's name."""
    limits.check_bytes(path.stat().st_size, limits.TABLE_BYTES, "the file")
    with path.open("rb") as file:
        head = file.read(512)
    for mark, fault in _FOREIGN.items():
        if head.removeprefix(codecs.BOM_UTF8).lstrip().startswith(mark):
            raise DataError(fault)
    if head[257:262] == b"ustar":
        raise DataError("is a tar archive: unpack it first")
    if head.startswith((*_COMPRESSED, b"RDX")):
        return _read_rdata(path, head, site)
    if head.startswith(b"PK\x03\x04"):
        sheets = workbook_sheets(path, options.sheet)
    elif head.startswith(b"PAR1"):
        sheets = [parquet_sheet(path)]
    else:
        sheets = [text_sheet(path.read_bytes(), options.encoding)]
    sheets = [sheet for sheet in sheets if not sheet.cells.empty]
    if not sheets:
        raise DataError("is empty: download or export it again")
    if len(sheets) == 1:
        return _read_sheet(sheets[0], site, options)
    return _read_workbook(sheets, site, options)


def _read_sheet(sheet: Sheet, site: Site | None, options: TableOptions) -> Reading:
    for find, read in _PUBLISHERS:
        if (header := find(sheet)) is not None:
            return read(sheet, header, site, options)
    return read_table(sheet, site, options)


def _read_workbook(sheets: list[Sheet], site: Site | None, options: TableOptions) -> Reading:
    """Join the sheets that hold data, such as one for each month."""
    readings, skipped = {}, {}
    for sheet in sheets:
        try:
            readings[sheet.name] = _read_sheet(sheet, site, options)
        except NoTable as error:
            skipped[sheet.name] = error
        except DataError as error:
            raise DataError(f"sheet '{sheet.name}': {error}") from None
    if not readings:
        largest = max(sheets, key=lambda sheet: len(sheet.cells)).name
        raise DataError(f"sheet '{largest}': {skipped[largest]}")
    parts = list(readings.values())
    data, changes = merge(SiteData(), parts)
    for name, change in zip(readings, changes, strict=True):
        if change.replaced:
            raise DataError(
                f"sheet '{name}' gives other values for an earlier sheet's times: "
                "choose one with --sheet"
            )

    def gathered(remarks: str) -> list[str]:
        return list(dict.fromkeys(text for part in parts for text in getattr(part, remarks)))

    left_out = [f"sheet '{name}' has no known columns and is left out" for name in skipped]
    return replace(
        parts[0],
        data=data,
        doubts=gathered("doubts"),
        notes=gathered("notes") + left_out,
        objections=gathered("objections"),
    )


def _read_rdata(path: Path, head: bytes, site: Site | None) -> Reading:
    from pvbid.data.benchmark import SHA256, read_rdata

    for mark, opener in _COMPRESSED.items():
        if head.startswith(mark):
            try:
                with opener(path) as file:
                    if file.read(3) != b"RDX":
                        raise DataError("is compressed, but not as a zip file: unpack it first")
                    size = len(file.read(limits.RDATA_UNPACKED_BYTES + limits.MB))
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise DataError("is cut short or damaged: download it again") from None
            limits.check_bytes(size, limits.RDATA_UNPACKED_BYTES, "unpacked, the start of the file")
    try:
        data = read_rdata(path)
    except DataError as error:
        raise DataError(str(error).removeprefix(f"{path}: ")) from None
    station = path.name[:3] if path.name in SHA256 else None
    objections = []
    if site and station and station != site.benchmark_code:
        objections.append(
            f"is from another station: the benchmark's {station}, which is not {site.key}'s "
            "benchmark_code: ingest it for its own site"
        )
    return Reading("benchmark", data, station=station, objections=objections)
