"""A real Dask scheduler and workers, on loopback."""

import contextlib
import json
import os
import signal
import socket
import sys

import pytest

import detranspfe
from tests.experiment.support import (
    ROOT,
    SEEDS,
    SLOW,
    Process,
    contents,
    detranspfe_command,
    has_piece,
    starts,
    wait_until,
)

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    """Its workers run in a folder of their own, and are told no path of the sweep's."""

    def __init__(self, folder):
        self.log, self.gate = folder / "starts", folder / "go"
        self._folder, self.workers = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", 0, "--scheduler-file", file)
        self.scheduler.wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, count, **options):
        script = {"log": self.log, "slow": SLOW, "until": self.gate}
        arguments = ("worker", self.address, "--no-nanny", "--nthreads", 1, "--local-directory", self._folder)
        added = [self._dask(*arguments, script=script, **options) for _ in range(count)]
        self.workers += added
        for worker in added:
            worker.wait_until(lambda worker=worker: "Registered to" in worker.output)
        return added

    def close(self):
        for process in (*self.workers, self.scheduler):
            process.end()

    def _dask(self, *arguments, **options):
        return Process([sys.executable, "-m", "dask", *arguments, *LOOPBACK], self._folder, **options)


@pytest.fixture
def cluster(tmp_path_factory):
    with contextlib.closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        yield cluster


@pytest.fixture
def start_sweep(start, scripted, out, cluster):
    command = detranspfe_command("sweep", scripted, "--seeds", SEEDS, "--out", out)
    return lambda: start([*command, "--scheduler", cluster.address])


def test_a_sweep_survives_a_signal_and_the_loss_of_a_worker(
    cluster, start_sweep, scripted, out, undisturbed, monkeypatch
):
    workers = {worker.popen.pid: worker for worker in cluster.add_workers(2)}
    sweep = start_sweep()
    sweep.wait_until(lambda: has_piece(out, "seeds") and has_piece(out, "checkpoint"))
    sweep.popen.terminate()
    assert sweep.wait() == 128 + signal.SIGTERM
    assert "Traceback" not in sweep.output
    assert {start["pid"] for start in starts(cluster.log)} == workers.keys()

    earlier = set(out.glob("pieces/checkpoint-*"))
    sweep = start_sweep()
    sweep.wait_until(lambda: set(out.glob("pieces/checkpoint-*")) - earlier)
    workers.popitem()[1].end()
    cluster.gate.touch()
    assert sweep.wait() == 0, sweep.output
    assert contents(out) == undisturbed

    monkeypatch.setattr("detranspfe.experiment.workers.dask_cluster.RESENT_BYTES", 0)  # as for a city
    again = detranspfe.sweep(scripted, SEEDS, out / "again", scheduler=cluster.address)
    assert contents(again.folder) == undisturbed


def test_a_sweep_waits_for_workers_and_keeps_its_work_when_the_scheduler_dies(cluster, start_sweep, out):
    sweep = start_sweep()
    sweep.wait_until(lambda: "has no workers" in sweep.output)
    cluster.add_workers(2)
    sweep.wait_until(lambda: has_piece(out, "checkpoint"))
    cluster.scheduler.end()

    assert sweep.wait() == 1
    assert f"lost the Dask scheduler at {cluster.address}" in sweep.output
    assert "Traceback" not in sweep.output
    assert has_piece(out, "checkpoint")


def test_a_worker_with_another_version_is_refused(cluster, cli, scripted, out, tmp_path):
    (package := tmp_path / "old" / "detranspfe").mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "version.py").write_text('__version__ = "0.0.1"')
    cluster.add_workers(1, environment={"PYTHONPATH": package.parent})

    result = cli("sweep", scripted, "--out", out, "--scheduler", cluster.address)
    assert result.exit_code == 1
    assert "has detranspfe version 0.0.1" in result.stderr and detranspfe.__version__ in result.stderr


def test_a_stale_worker_that_joins_later_stops_the_sweep(cluster, start_sweep, out, tmp_path):
    (stale := tmp_path / "stale/tests/experiment").mkdir(parents=True)
    (stale / "scripted.py").write_text((ROOT / "tests/experiment/scripted.py").read_text() + "STEP = 2\n")
    sweep = start_sweep()
    sweep.wait_until(lambda: "has no workers" in sweep.output)
    cluster.add_workers(1, environment={"PYTHONPATH": f"{stale.parents[1]}{os.pathsep}{ROOT}"})
    assert sweep.wait() == 1
    assert "has other code in tests.experiment.scripted" in sweep.output
    assert not has_piece(out, "seeds")


def test_an_adaptive_cluster_is_asked_for_more_workers(cluster, start_sweep):
    cluster.add_workers(1)
    sweep = start_sweep()
    with distributed.Client(cluster.address, set_as_default=False) as client:
        sweep.wait_until(lambda: client.sync(client.scheduler.adaptive_target) >= len(SLOW) - 1)
        cluster.gate.touch()
        assert sweep.wait() == 0, sweep.output
        wait_until(lambda: client.sync(client.scheduler.adaptive_target) <= 1)


@pytest.mark.parametrize("listening", [False, True], ids=["refuses", "silent"])
def test_an_unreachable_scheduler_is_a_clear_error(listening, cli, scripted, out, monkeypatch):
    monkeypatch.setattr("detranspfe.experiment.workers.dask_cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = cli("sweep", scripted, "--out", out, "--scheduler", address)
    assert result.exit_code == 1
    assert f"cannot reach a Dask scheduler at {address}" in result.stderr


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "pigeon://127.0.0.1"])
def test_a_malformed_address_is_bad_usage(address, cli, scripted, out):
    result = cli("sweep", scripted, "--out", out, "--scheduler", address)
    assert result.exit_code == 2
    assert "tcp://HOST:8786" in result.stderr
