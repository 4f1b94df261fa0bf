import hashlib
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

from pvbid.app.job import configure
from pvbid.app.training import Inputs
from pvbid.core.errors import DataError
from pvbid.data import benchmark

NAME = "psu_obs.RData"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A folder that is served over loopback, with one file whose checksum is known."""
    folder = tmp_path / "mirror"
    folder.mkdir()
    (folder / NAME).write_bytes(b"sun" * 50_000)
    monkeypatch.setitem(benchmark.SHA256, NAME, hashlib.sha256(b"sun" * 50_000).hexdigest())
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("PVBID_MIRROR", f"http://127.0.0.1:{server.server_port}")
        yield folder
        server.shutdown()


def test_a_file_is_downloaded_once_with_progress(mirror):
    steps = []
    path = benchmark.obtain(NAME, lambda *step: steps.append(step))
    assert len(steps) > 1 and steps[-1] == (f"Downloading {NAME}", 150_000, 150_000)
    (mirror / NAME).unlink()
    assert benchmark.obtain(NAME) == path and path.stat().st_size == 150_000


def test_a_damaged_download_is_not_kept(mirror, home):
    (mirror / NAME).write_bytes(b"rain")
    with pytest.raises(DataError, match="fails its checksum"):
        benchmark.obtain(NAME)
    assert not [path for path in home.rglob("*") if path.is_file()]


def test_unreachable_real_data_is_an_error(mirror):
    with pytest.raises(DataError, match=r"cannot download .*psu_fcst.*PVBID_MIRROR"):
        Inputs.of(configure(["site=penn_state"]))


def test_a_real_station_has_seven_hours_on_every_test_day(shared_data):
    job = configure(["site=penn_state", "model=none", "strategy=flat"])
    result = Inputs.of(job).backtest(job)
    assert result.bidder.source == "benchmark"
    assert result.metrics["test/intervals"] == 7 * 365
    assert result.truth["ghi_forecast"].corr(result.truth["ghi_measured"]) > 0.8
