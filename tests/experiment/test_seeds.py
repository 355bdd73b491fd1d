import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detranspfe.errors import InputError
from detranspfe.experiment.seeds import Shard, listed_seeds, parse_seeds, parse_shard, seeds_text


@pytest.mark.parametrize(
    ("typed", "seeds"),
    [
        ("3", [0, 1, 2]),
        (2, [0, 1]),
        ("20-22", [20, 21, 22]),
        ("7-7", [7]),
        ("9, 3,3-4", [3, 4, 9]),
        ([5], [5]),
    ],
)
def test_seeds_as_typed(typed, seeds):
    assert parse_seeds(typed) == seeds


@pytest.mark.parametrize(
    "typed", ["0", "", "-1", "9-3", "1.5", "ten", "1,,2", "0-99999999999", 10**30, [-1], 2.0]
)
def test_bad_seeds_are_refused(typed):
    with pytest.raises(InputError):
        parse_seeds(typed)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.sets(st.integers(0, 40)))
def test_printed_seeds_read_back(seeds):
    assert list(listed_seeds(seeds_text(seeds))) == sorted(seeds)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(seeds=st.integers(1, 20), cells=st.integers(1, 5), count=st.integers(1, 30))
def test_shards_share_a_grid_evenly_and_leave_nothing_out(seeds, cells, count):
    shares = [
        [
            (cell, seed)
            for cell in range(cells)
            for seed in Shard(index, count).share(list(range(seeds)), cell)
        ]
        for index in range(count)
    ]
    assert sorted(run for share in shares for run in share) == [
        (cell, seed) for cell in range(cells) for seed in range(seeds)
    ]
    assert max(map(len, shares)) - min(map(len, shares)) <= 1


@pytest.mark.parametrize("typed", ["4/4", "1/0", "-1/4", "2", "a/b", "slurm"])
def test_bad_shards_are_refused(typed, monkeypatch):
    monkeypatch.delenv("SLURM_ARRAY_TASK_ID", raising=False)
    with pytest.raises(InputError):
        parse_shard(typed)


def _slurm_shards(tasks, monkeypatch):
    for task in tasks:
        for name, value in {"ID": task, "COUNT": len(tasks), "MIN": min(tasks), "MAX": max(tasks)}.items():
            monkeypatch.setenv(f"SLURM_ARRAY_TASK_{name}", str(value))
        yield parse_shard("slurm")


@pytest.mark.parametrize("tasks", [range(4), range(1, 11), range(0, 19, 2), [3]])
def test_an_evenly_spaced_array_gives_each_shard_once(tasks, monkeypatch):
    assert list(_slurm_shards(tasks, monkeypatch)) == [Shard(i, len(tasks)) for i in range(len(tasks))]


def test_an_uneven_array_is_refused(monkeypatch):
    with pytest.raises(InputError, match="evenly spaced"):
        list(_slurm_shards([1, 2, 6], monkeypatch))


@pytest.mark.parametrize("slurm_answers", [True, False])
@pytest.mark.parametrize("task", [0, 1, 4])
def test_an_uneven_array_is_refused_in_every_task(task, slurm_answers, tmp_path, monkeypatch):
    # Slurm says a step of 1 for any list.
    for name, value in {"ID": task, "COUNT": 3, "MIN": 0, "MAX": 4, "STEP": 1}.items():
        monkeypatch.setenv(f"SLURM_ARRAY_TASK_{name}", str(value))
    monkeypatch.setenv("SLURM_ARRAY_JOB_ID", "7")
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "squeue").write_text("#!/bin/sh\necho 0 1 4" if slurm_answers else "#!/bin/sh\nexit 1")
    (tmp_path / "squeue").chmod(0o755)
    with pytest.raises(InputError, match="evenly spaced"):
        parse_shard("slurm")
