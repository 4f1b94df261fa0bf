"""Opening the tracking store: `$PVBID_HOME/mlruns`, or wherever `MLFLOW_TRACKING_URI` points."""

import json
import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

from pvbid.core.errors import RegistryError
from pvbid.core.files import write_atomically
from pvbid.core.home import home

FORMAT = 1
SQLITE = "sqlite:///"
# The columns in which MLflow keeps absolute paths.
PATH_COLUMNS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}{home() / 'mlruns' / 'mlflow.db'}"


def shown_uri() -> str:
    """The tracking URI without its password."""
    return re.sub(r"(://[^:/@]+):[^@]*@", r"\1:***@", tracking_uri())


def is_server() -> bool:
    return tracking_uri().startswith(("http://", "https://"))


def artifact_root() -> Path:
    """Where artifacts go when no server decides: beside a SQLite file, else under the home."""
    uri = tracking_uri()
    folder = (
        Path(uri.removeprefix(SQLITE)).resolve().parent
        if uri.startswith(SQLITE)
        else home() / "mlruns"
    )
    return folder / "artifacts"


def client() -> MlflowClient:
    return _client(tracking_uri())


@contextmanager
def store_errors() -> Iterator[None]:
    """Turn a store that is unreachable or damaged into a short message."""
    try:
        yield
    except (MlflowException, SQLAlchemyError, sqlite3.Error) as error:
        cause = " ".join(str(error).split())[:240]
        raise RegistryError(f"the MLflow store at {shown_uri()} failed: {cause}") from error


@lru_cache(maxsize=8)
def _client(uri: str) -> MlflowClient:
    if not uri.startswith(SQLITE):
        return MlflowClient(uri, uri)
    database = Path(uri.removeprefix(SQLITE)).resolve()
    database.parent.mkdir(parents=True, exist_ok=True)
    # Runs that start together would race to create the schema.
    with FileLock(f"{database}.lock"):
        if not database.exists():
            _create(database)
        _follow_move(database)
    return MlflowClient(uri, uri)


def _create(database: Path) -> None:
    """Build the schema aside, since MLflow cannot open one whose creation was cut short."""
    from mlflow.store.db.utils import _initialize_tables
    from sqlalchemy import create_engine, event

    draft = database.with_suffix(".draft")
    for leftover in draft.parent.glob(f"{draft.name}*"):
        leftover.unlink()
    engine = create_engine(f"{SQLITE}{draft}")
    event.listen(engine, "connect", lambda link, _: link.execute("PRAGMA synchronous = OFF"))
    _initialize_tables(engine)
    engine.dispose()
    write_atomically(database, draft.read_bytes())
    draft.unlink()


def _follow_move(database: Path) -> None:
    """If the folder was moved or copied, point the stored paths at where it is now."""
    marker, here = database.with_suffix(".location.json"), (database.parent / "artifacts").as_uri()
    before = json.loads(marker.read_text()) if marker.exists() else {}
    if before.get("format", FORMAT) > FORMAT:
        raise RegistryError(f"{marker} has format {before['format']}: upgrade pvbid")
    if before.get("artifacts") == here:
        return
    if before:
        paths = {"old": before["artifacts"] + "/", "new": here + "/"}
        with closing(sqlite3.connect(database, timeout=60)) as link, link:
            for table, column in PATH_COLUMNS:
                link.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old)) = :old",
                    paths,
                )
    write_atomically(marker, json.dumps({"format": FORMAT, "artifacts": here}).encode())
