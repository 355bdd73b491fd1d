"""The shipped scripts on a real Slurm. Run it as `.ci/slurm pytest -k slurm`."""

import os
import re
import shlex
import subprocess
import sys
import sysconfig

import pytest

from tests.experiment.support import ROOT, SEEDS, SLOW, contents, started_seeds, wait_until

pytestmark = pytest.mark.skipif(
    not os.environ.get("DETRANSPFE_TEST_SLURM"), reason="needs the private Slurm that .ci/slurm starts"
)


def test_an_array_that_is_cancelled_is_collected_and_then_resumed(start, scripted, tmp_path, undisturbed):
    out, log = tmp_path / "my results", tmp_path / "starts"
    environment = {"SHARDS": 2, "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}

    def submit(**script):
        command = [ROOT / "examples/slurm/submit.sh", out, scripted, "--seeds", SEEDS, "--jobs", 2]
        submitted = start(command, script={"log": log, **script}, environment=environment)
        assert submitted.wait() == 0, submitted.output
        return re.search(r"array (\d+) and collect job (\d+)", submitted.output).groups()

    def log_once_ended(job):
        wait_until(lambda: not subprocess.check_output(["squeue", "--noheader", "--jobs", job]))
        return (out / f"logs/collect-{job}.log").read_text()

    array, collect = submit(slow=SLOW)
    wait_until(lambda: len(started_seeds(log)) == SEEDS and len(list(out.glob("pieces/seeds-*"))) == 2)
    subprocess.run(["scancel", array], check=True)
    assert "missing seeds: 4-7" in log_once_ended(collect)
    for task in (0, 1):
        assert "Interrupted by SIGTERM" in (out / f"logs/sweep-{array}_{task}.log").read_text()

    _, collect = submit()
    assert "missing" not in log_once_ended(collect)
    assert contents(out) == undisturbed
    assert [seed for seed in started_seeds(log) if seed not in SLOW] == [0, 1, 2, 3]
    assert not any(b"\x1b" in file.read_bytes() or b"\r" in file.read_bytes() for file in out.glob("logs/*"))


@pytest.mark.parametrize(
    ("array", "shards"), [("0,1,4", []), ("0-2:2,3,6", []), ("0,2,4", [0, 1, 2]), ("1-7:3", [0, 1, 2])]
)
def test_every_task_of_an_array_agrees_on_whether_it_is_even(array, shards, tmp_path):
    code = "from detranspfe.experiment.seeds import parse_shard; print(parse_shard('slurm').index)"
    files = (f"--output={tmp_path}/%a.out", f"--error={tmp_path}/%a.err")
    wrapped = shlex.join([sys.executable, "-c", code])
    subprocess.run(["sbatch", "--wait", "--mem=200M", f"--array={array}", *files, "--wrap", wrapped])
    assert [int(text) for file in sorted(tmp_path.glob("*.out")) if (text := file.read_text())] == shards
    assert {"evenly spaced" in file.read_text() for file in tmp_path.glob("*.err")} == {not shards}
