"""Which code is running."""

import hashlib
import subprocess
from functools import cache
from pathlib import Path

from pvbid import __version__

PACKAGE = Path(__file__).resolve().parents[1]


@cache
def code_version() -> str:
    """The release and a digest of the source, so that an uncommitted edit counts as a change."""
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"


@cache
def git_commit() -> str | None:
    """The commit of the checkout that pvbid runs from, if it runs from one."""
    checkout = PACKAGE.parents[1]
    if not (checkout / ".git").exists():
        return None
    try:
        found = subprocess.run(
            ["git", "rev-parse", "HEAD"], cwd=checkout, capture_output=True, text=True
        )
    except OSError:
        return None
    return found.stdout.strip() if found.returncode == 0 else None
