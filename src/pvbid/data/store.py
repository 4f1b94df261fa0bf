"""A site's ingested data: three Parquet tables and a manifest that names them.

A write puts new tables beside the old ones and then swaps the manifest in one step, so a reader,
or a writer that is killed, always leaves with a whole store.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from uuid import uuid4

import pandas as pd
from filelock import FileLock

from pvbid.core.errors import DataError
from pvbid.core.files import write_atomically
from pvbid.core.home import home
from pvbid.core.tables import SiteData
from pvbid.data.merging import TABLES, Change, merge
from pvbid.data.reading import Reading

VERSION = 1


@dataclass
class _Manifest:
    version: int = VERSION
    tables: dict[str, str] = field(default_factory=dict)
    sources: list[str] = field(default_factory=list)
    doubts: dict[str, list[str]] = field(default_factory=dict)


class Store:
    """The data under `$PVBID_HOME/data/sites/KEY`."""

    def __init__(self, site_key: str) -> None:
        self.folder = home() / "data" / "sites" / site_key
        self._manifest_path = self.folder / "manifest.json"

    def load(self) -> SiteData:
        """Everything stored; empty tables if nothing is."""
        manifest = self._manifest()
        while True:
            try:
                return self._tables(manifest)
            except DataError:
                # A writer may have replaced the tables since the manifest was read.
                before, manifest = manifest, self._manifest()
                if manifest == before:
                    raise

    def sources(self) -> set[str]:
        """The marks that `add` was given, by which a caller knows what it need not read again."""
        return set(self._manifest().sources)

    def doubts(self) -> dict[str, list[str]]:
        """What was doubtful about each file when it was last ingested."""
        return self._manifest().doubts

    def add(
        self,
        readings: Sequence[Reading],
        sources: Iterable[str] = (),
        doubts: Mapping[str, list[str]] | None = None,
    ) -> list[Change]:
        """Merge readings in by the overlap rule, all or none, and say what each one changed."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / ".lock"):
            before = self._manifest()
            stored = self._tables(before)
            merged, changes = merge(stored, readings)
            after = _Manifest(
                tables=dict(before.tables),
                sources=sorted({*before.sources, *sources}),
                doubts={k: v for k, v in {**before.doubts, **(doubts or {})}.items() if v},
            )
            for name in TABLES:
                table = getattr(merged, name)
                if not table.equals(getattr(stored, name)):
                    after.tables[name] = f"{name}-{uuid4().hex}.parquet"
                    content = table.to_parquet(
                        index=False, compression="zstd", write_page_checksum=True
                    )
                    write_atomically(self.folder / after.tables[name], content)
            if after != before:
                write_atomically(self._manifest_path, json.dumps(asdict(after), indent=1).encode())
            self._sweep(after)
        return changes

    def _manifest(self) -> _Manifest:
        try:
            values = json.loads(self._manifest_path.read_bytes())
            if values["version"] > VERSION:
                raise DataError(
                    f"{self.folder} is a store of version {values['version']}, and this pvbid "
                    f"reads up to {VERSION}: upgrade pvbid"
                )
            manifest = _Manifest(**values)
            if not set(manifest.tables) <= set(TABLES):
                raise self._damaged(self._manifest_path)
        except FileNotFoundError:
            return _Manifest()
        except (ValueError, KeyError, TypeError):
            raise self._damaged(self._manifest_path) from None
        return manifest

    def _tables(self, manifest: _Manifest) -> SiteData:
        tables = {}
        for name, file in manifest.tables.items():
            try:
                tables[name] = pd.read_parquet(self.folder / file, page_checksum_verification=True)
            except (OSError, ValueError):
                raise self._damaged(self.folder / file) from None
        return SiteData(**tables)

    def _sweep(self, manifest: _Manifest) -> None:
        """Remove replaced tables, and what a killed writer left."""
        patterns = [".*.part", *(f"{name}-*.parquet" for name in TABLES)]
        for path in (path for pattern in patterns for path in self.folder.glob(pattern)):
            if path.name not in manifest.tables.values():
                path.unlink(missing_ok=True)

    def _damaged(self, path: Path) -> DataError:
        return DataError(
            f"{path} is missing or damaged: restore {self.folder} from a backup, "
            "or delete that folder and ingest the files again"
        )
