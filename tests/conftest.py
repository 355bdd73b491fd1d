"""Fixtures that tests of several packages use."""

import json
import logging

import pytest
from click.testing import CliRunner

import detranspfe
from detranspfe.bundled import bundled
from detranspfe.cli.main import main
from detranspfe.cpus import allocated_cpus
from tests.experiment.support import NETWORK, SEEDS, Process, contents
from tests.formats.inputs import Inputs


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    """The whole suite takes two processes, unless `-n` says otherwise. Many tests start more of their own."""
    is_whole = not config.option.file_or_dir and not config.option.usepdb
    if is_whole and getattr(config.option, "numprocesses", 0) is None and not hasattr(config, "workerinput"):
        config.option.numprocesses = min(2, allocated_cpus())
    return (yield)


@pytest.fixture(scope="session")
def scripted(tmp_path_factory):
    """A config for the optimiser in scripted.py."""
    config = tmp_path_factory.mktemp("config") / "scripted.yaml"
    optimizer = {"name": "tests.experiment.scripted:Scripted", "evaluations": 300}
    cheap = {"cycle": {"min": 60, "max": 60}, "assignment": {"dispersion": 0}}
    config.write_text(json.dumps({"network": str(NETWORK), "optimizer": optimizer, **cheap}))
    return config


@pytest.fixture(scope="session")
def undisturbed(scripted, tmp_path_factory):
    """The contents of the scripted sweep, done in one go by one worker."""
    return contents(detranspfe.sweep(scripted, SEEDS, tmp_path_factory.mktemp("undisturbed"), jobs=1).folder)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def start(tmp_path):
    """Starts processes in the test's folder, and ends any that the test leaves."""
    started = []

    def start_one(command, **options):
        started.append(Process(command, tmp_path, **options))
        return started[-1]

    yield start_one
    for process in started:
        process.end()


@pytest.fixture
def script(monkeypatch):
    """Sets the script for sweeps that run from this process."""
    return lambda **lines: monkeypatch.setenv("SCRIPT", json.dumps(lines, default=str))


@pytest.fixture
def inputs(tmp_path):
    """The paper's config, network and HS plan, in a folder with a space in its name."""
    return Inputs(tmp_path / "my inputs")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in this process, from the test's folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session", autouse=True)
def _checkpoint_key_outside_the_home_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DETRANSPFE_KEY_FILE", str(tmp_path_factory.mktemp("key") / "key"))
        yield


@pytest.fixture(autouse=True)
def _untouched_logger():
    """A command's own handler writes to a stream that is closed once the command ends."""
    log = logging.getLogger("detranspfe")
    handlers, level = log.handlers, log.level
    yield
    log.handlers = handlers
    log.setLevel(level)


@pytest.fixture(scope="session")
def sweeps(tmp_path_factory):
    """A grid of two optimisers at two demands, each of six short runs."""
    folder = tmp_path_factory.mktemp("sweeps") / "grid"
    overrides = {
        "optimizer.evaluations": 400,
        "assignment.dispersion": 0.1,
        "existing_plan": bundled("networks/plans/ga.yaml"),
    }
    grid = {"demand_scale": [1, 1.2], "optimizer.name": ["de", "hs"]}
    config = bundled("configs/allsop-charlesworth.yaml")
    detranspfe.sweep_grid(config, grid, 6, folder, overrides=overrides, jobs=1)
    return folder
