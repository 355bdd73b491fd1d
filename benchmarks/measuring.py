"""Timers for functions and for whole processes."""

import contextlib
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding
import psutil

ROOT = Path(__file__).parents[1]
PAPER = ROOT / "configs/paper.yaml"
HYBRID = ROOT / "configs/allsop-charlesworth.yaml"


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak, summed over the process and its workers

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def two_cores_against_one(one: Cost, two: Cost) -> str:
    ratio = one.seconds / two.seconds
    return f"one core {one.seconds:.1f} s, two {two.seconds:.1f} s, {ratio:.2f} times (target 1.8)"


def has_avx512() -> bool:
    return bool(llvmlite.binding.get_host_cpu_features().get("avx512f"))


def best_seconds(*functions: Callable[[], object], rounds: int = 7) -> list[float]:
    """The least CPU time of each. They take turns, so that a slow spell of the machine hits all alike."""
    best = [float("inf")] * len(functions)
    for _ in range(rounds):
        for index, function in enumerate(functions):
            began = time.process_time()
            function()
            best[index] = min(best[index], time.process_time() - began)
    return best


def median_costs(*measures: Callable[[], Cost], rounds: int) -> list[Cost]:
    """The middle cost of each. They take turns too."""
    costs = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median_low(own) for own in zip(*costs, strict=True)]


def on_cores(function: Callable[[], object], cores: int) -> Cost:
    """The time for which forked processes each call the function at once. Memory is not measured."""
    processes = [multiprocessing.get_context("fork").Process(target=function) for _ in range(cores)]
    began = time.perf_counter()
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    if any(process.exitcode for process in processes):
        raise RuntimeError("a timed process failed")
    return Cost(time.perf_counter() - began, 0.0)


def command(*arguments: object, **variables: str) -> Cost:
    """Runs `detranspfe` with these arguments and environment variables."""
    words = [sys.executable, "-m", "detranspfe", *map(str, arguments)]
    environment = {**os.environ, **variables}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    peak, finished = 0, threading.Event()

    def watch(process: psutil.Process) -> None:
        nonlocal peak
        while not finished.wait(0.5):
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))

    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen(words, env=environment, stdout=output, stderr=subprocess.STDOUT)
        threading.Thread(target=watch, args=(psutil.Process(process.pid),)).start()
        status = process.wait()
        seconds = time.perf_counter() - began
        finished.set()
        if status:
            output.seek(0)
            raise RuntimeError(f"{' '.join(words)} failed:\n{output.read().decode()}")
    return Cost(seconds, peak / 1e6)
