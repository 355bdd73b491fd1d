"""Many processes filling one folder."""

import os
import shutil
import stat
from pathlib import Path

import pytest

import detranspfe
from tests.experiment.support import PAPER, SEEDS, contents, detranspfe_command, snapshot, summary

GRID = {"optimizer.mutation": [0.5, 0.8], "demand_scale": [1, 1.2]}
GRID_OPTIONS = ("--grid", "optimizer.mutation=0.5,0.8", "--grid", "demand_scale=1,1.2")


def test_collect_names_the_seeds_of_a_missing_shard(cli, scripted, out, undisturbed):
    sweep = ("sweep", scripted, "--seeds", SEEDS, "--out", out, "--shard")
    for shard in ("2/3", "0/3"):
        assert cli(*sweep, shard).exit_code == 0
    assert not (out / "runs.csv").exists()

    partial = cli("collect", out)
    assert partial.exit_code == 1
    assert "missing seeds: 1,4,7" in partial.stderr
    assert summary(out)["missing_seeds"] == "1,4,7"

    cli(*sweep, "1/3")
    assert cli("collect", out).exit_code == 0
    assert contents(out) == undisturbed


def test_many_shards_leave_few_files(cli, scripted, out, undisturbed):
    for index in range(SEEDS + 1):  # the last has nothing to do
        shard = f"{index}/{SEEDS + 1}"
        assert cli("sweep", scripted, "--seeds", SEEDS, "--out", out, "--shard", shard).exit_code == 0
    cli("collect", out)
    assert contents(out) == undisturbed
    assert len(list(out.glob("pieces/*.npz"))) == 1


@pytest.fixture
def read_only_install(tmp_path):
    """A copy of the package, and the start of a command that cannot write there even as root."""
    install = tmp_path / "install"
    package = Path(detranspfe.__file__).parent
    shutil.copytree(package, install / "detranspfe", ignore=shutil.ignore_patterns("__pycache__"))
    prefix = []
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root can write anywhere, and setpriv is not here to prevent that")
        prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    folders = [install, *(path for path in install.rglob("*") if path.is_dir())]
    for folder in folders:
        folder.chmod(stat.S_IRUSR | stat.S_IXUSR)
    yield install, prefix
    for folder in folders:
        folder.chmod(stat.S_IRWXU)


def test_shards_of_a_grid_start_at_once_from_a_read_only_install_with_a_cold_cache(
    read_only_install, start, out, tmp_path
):
    install, prefix = read_only_install
    assert start([*prefix, "touch", install / "file"]).wait() != 0
    before = snapshot(install)
    (scratch := tmp_path / "tmp").mkdir()
    caches = dict.fromkeys(["DETRANSPFE_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"])
    environment = {"PYTHONPATH": install, "HOME": install, "TMPDIR": scratch, **caches}
    sweep = detranspfe_command("sweep", PAPER, "--seeds", 3, *GRID_OPTIONS, "--out", out)

    shards = [start([*prefix, *sweep, "--shard", f"{i}/4"], environment=environment) for i in range(4)]
    for shard in shards:
        assert shard.wait() == 0, shard.output
    assert any("Compiling" in shard.output for shard in shards)
    assert snapshot(install) == before

    collected = detranspfe.collect(out)
    whole = detranspfe.sweep_grid(PAPER, GRID, 3, tmp_path / "whole")
    assert [cell.label for cell in collected] == [cell.label for cell in whole]
    assert [contents(cell.folder) for cell in collected] == [contents(cell.folder) for cell in whole]
