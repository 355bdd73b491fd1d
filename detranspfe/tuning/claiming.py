"""Makes a result folder one tuning's, or finds that it is already."""

import contextlib
import hashlib
import logging
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from detranspfe.errors import DetranspfeError, Finding, InputError
from detranspfe.experiment.store.archive import archive_results
from detranspfe.experiment.store.folder import OtherExperiment
from detranspfe.formats.config.problem_files import Config
from detranspfe.network.problem import Problem
from detranspfe.spelling import counted
from detranspfe.sumo.reading.scenario import read_scenario
from detranspfe.tuning.folder import PROGRAMS, SCENARIO, TRIALS, TuningFolder, digest, holds_tuning

_OUR_OWN = (PROGRAMS, TRIALS, SCENARIO)  # besides what every result folder holds

_log = logging.getLogger(__name__)


@contextlib.contextmanager
def claimed(config: Config, out: Path, options: Mapping[str, Any], archive: bool) -> Iterator[TuningFolder]:
    """A new folder is given up if it comes to no simulation, so that mended inputs can use it."""
    folder = TuningFolder(config, out, {}, {**options, "scenario": _scenario_digest(config.problem)})
    try:
        is_new = folder.check_folder() is None
    except OtherExperiment:
        if not archive:
            raise
        ours = _OUR_OWN if holds_tuning(out) else ()
        home, is_new = archive_results(out), True
        for name in (name for name in ours if (out / name).exists()):
            (out / name).rename(home / name)
        _log.info(f"The earlier results are now in {home}")
    if is_new and (present := [out / name for name in _OUR_OWN if (out / name).exists()]):
        raise InputError(
            Finding("exists, and tuning would overwrite it; choose another --out", str(present[0]))
        )
    folder.claim_folder()
    if done := folder.simulations():
        _log.info(f"{out} already holds {counted(done, 'simulation')}")
    try:
        yield folder
    except DetranspfeError:
        if is_new and not folder.simulations():
            shutil.rmtree(out / SCENARIO, ignore_errors=True)
            folder.give_up_folder()
        raise


def _scenario_digest(problem: Problem) -> str:
    if problem.settings.sumo is None:
        return digest(repr(problem.streets))[:12]
    scenario = read_scenario(Path(problem.settings.sumo.scenario))
    files = [
        path for kind in ("net-file", "route-files", "additional-files") for path in scenario.files(kind)
    ]
    return digest([hashlib.sha256(path.read_bytes()).hexdigest() for path in (scenario.path, *files)])[:12]
