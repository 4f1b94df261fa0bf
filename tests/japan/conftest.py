import pytest

from pvbid.core.tables import SiteData
from pvbid.data.merging import merge
from pvbid.data.options import TableOptions
from pvbid.data.readers import read_file


@pytest.fixture(scope="session")
def prices_of_2024(shared_data):
    files = [shared_data / "jepx" / f"spot_summary_{year}.csv" for year in (2023, 2024)]
    files += sorted((shared_data / "eprx" / "monthly").glob("2024*.csv"))
    return merge(SiteData(), [read_file(file, None, TableOptions()) for file in files])[0].prices
