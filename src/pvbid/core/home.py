"""Where pvbid keeps things."""

import os
from pathlib import Path


def home() -> Path:
    """The folder that holds `data/`, `mlruns/`, `outputs/` and the user's own `conf/`."""
    return Path(os.environ.get("PVBID_HOME") or ".").expanduser().resolve()


def conf_dirs() -> list[Path]:
    """Configuration folders, the user's own first so that it wins over the shipped one."""
    package = Path(__file__).resolve().parents[1]
    shipped = package / "conf"
    if not shipped.is_dir():
        shipped = package.parents[1] / "conf"
    own = home() / "conf"
    return [own, shipped] if own.is_dir() and own != shipped else [shipped]


def options(group: str) -> dict[str, Path]:
    """The files of a configuration group, such as `site`, by option name."""
    found = {
        path.stem: path
        for folder in reversed(conf_dirs())
        for path in (folder / group).glob("*.yaml")
    }
    return dict(sorted(found.items()))
