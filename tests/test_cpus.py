import os

import pytest

import detranspfe
from detranspfe import cpus
from detranspfe.experiment.workers import task
from tests.experiment.support import starts


@pytest.fixture
def eight_cpus(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(cpus, "cgroup_quotas", lambda _: [])
    for name in cpus._BATCH_VARIABLES:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(("granted", "used"), [("", 8), ("3", 3), ("64", 8), ("2(x3)", 8)])
def test_the_allocation_is_the_least_of_affinity_and_grant(granted, used, eight_cpus, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
    assert cpus.allocated_cpus() == used


@pytest.mark.parametrize(
    ("membership", "files", "quotas"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, [3]),
        (
            "4:cpu,cpuacct:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "2000\n", "cpu,cpuacct/cpu.cfs_period_us": "1000"},
            [2],
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1000"}, []),
    ],
)
def test_container_quotas(membership, files, quotas, tmp_path):
    tree = {"proc/self/cgroup": membership, **{f"sys/fs/cgroup/{name}": text for name, text in files.items()}}
    for name, text in tree.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(cpus.cgroup_quotas(tmp_path)) == quotas


def test_a_sweep_has_a_worker_for_each_cpu_and_no_nested_threads(
    eight_cpus, script, scripted, out, tmp_path, monkeypatch
):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    script(log=tmp_path / "starts")
    detranspfe.sweep(scripted, 6, out)
    assert len({start["pid"] for start in starts(tmp_path / "starts")}) == 3
    assert {start["threads"] for start in starts(tmp_path / "starts")} == {1}


@pytest.mark.parametrize(("jobs", "threads"), [(None, 8), (2, 2), (100, 8)])
def test_a_single_run_scores_on_the_allocated_cpus(
    jobs, threads, eight_cpus, scripted, out, tmp_path, monkeypatch
):
    evaluator = task.Evaluator

    def noting(problem, threads):
        (tmp_path / "threads").write_text(str(threads))
        return evaluator(problem, threads)

    monkeypatch.setattr(task, "Evaluator", noting)
    detranspfe.run(scripted, 0, out, jobs=jobs)
    assert (tmp_path / "threads").read_text() == str(threads)
