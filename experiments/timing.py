"""Timing whole commands, each in a home of its own."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple, TypeVar
from unittest.mock import patch

import psutil

T = TypeVar("T")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_gb: float


@contextmanager
def empty_home() -> Iterator[Path]:
    with TemporaryDirectory() as folder, patch.dict(os.environ, PVBID_HOME=folder):
        os.environ.pop("MLFLOW_TRACKING_URI", None)
        yield Path(folder)


def python(*words: str) -> Cost:
    started = perf_counter()
    with subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(words)} failed")
    seconds = perf_counter() - started
    print(f"{seconds:6.1f} s  {' '.join(words)[:100]}", flush=True)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)


def pvbid(*words: str) -> Cost:
    return python("-m", "pvbid", *words)


def watching_memory(work: Callable[[], T], seconds: float) -> tuple[T, list[list[int]]]:
    """Some work's result, and the resident bytes of its processes every so many `seconds`."""
    readings, before = [], set(psutil.Process().children(recursive=True))
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(work)
        while not wait([running], seconds).done:
            with suppress(psutil.NoSuchProcess):
                own = set(psutil.Process().children(recursive=True)) - before
                readings.append([process.memory_info().rss for process in own])
    return running.result(), readings


def with_workers(*words: str) -> Cost:
    """`pvbid`, with the memory of all its processes together."""
    cost, readings = watching_memory(lambda: pvbid(*words), 0.25)
    return cost._replace(peak_gb=max(map(sum, readings)) / 1e9)


def in_empty_home(*words: str) -> Cost:
    with empty_home():
        return pvbid(*words)
