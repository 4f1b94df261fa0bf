"""Reading users' files for a site."""

from collections.abc import Sequence
from pathlib import Path

from pvbid.core.site import Site
from pvbid.data.options import TableOptions
from pvbid.data.reading import Reading


def read_files(paths: Sequence[Path], site: Site, options: TableOptions) -> list[Reading]:
    """Read files, folders and zip files without storing them. Any bad file is a DataError.

    Lay the result over other data with `pvbid.data.merging.merge(base, readings)`.
    """
    raise NotImplementedError
