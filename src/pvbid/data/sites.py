"""Reading a site file."""

from pathlib import Path
from typing import Any

import yaml

from pvbid.core.errors import ConfigError
from pvbid.core.home import options
from pvbid.core.settings import choose_from, validated
from pvbid.core.site import Site


def load_site(key: str) -> Site:
    """The site that `conf/site/KEY.yaml` describes, the user's own or a shipped one."""
    files = options("site")
    if key not in files:
        raise ConfigError(
            f"there is no site '{key}' (a site is a file, conf/site/NAME.yaml). "
            + choose_from(key, files)
        )
    values = _read_yaml(files[key])
    try:
        return validated(Site, {**values, "key": key}, "site")
    except ConfigError as error:
        raise ConfigError(f"{files[key]}: {error}") from None


def _read_yaml(path: Path) -> dict[str, Any]:
    content = path.read_bytes()
    try:
        values = yaml.safe_load(content)
    except yaml.reader.ReaderError:
        raise ConfigError(f"{path}: cannot be read as text; save it as UTF-8") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ConfigError(f"{path}{line}: {error.problem}; write 'key: value' lines") from None
    except ValueError as error:
        raise ConfigError(f"{path}: {error}; write dates as YYYY-MM-DD") from None
    if not isinstance(values, dict):
        raise ConfigError(f"{path}: write 'key: value' lines, starting with name and latitude")
    return values
