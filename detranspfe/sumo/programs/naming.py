"""A programID that the scenario does not use yet, since SUMO refuses a second program of the same name."""

import itertools
from contextlib import suppress
from pathlib import Path

from detranspfe.errors import InputError
from detranspfe.formats.text.xml_stream import read_elements
from detranspfe.network.problem import Problem
from detranspfe.sumo.programs.exporting import PROGRAM_ID
from detranspfe.sumo.reading.scenario import read_options


def choose_program_id(problem: Problem, out: Path, wanted: str = PROGRAM_ID) -> str:
    """The default name is numbered if it is taken. Programs now in `out` will be gone, so do not count."""
    taken = _names_in_use(problem, out)
    names = itertools.chain([PROGRAM_ID], (f"{PROGRAM_ID}-{number}" for number in itertools.count(2)))
    free = next(name for name in names if name not in taken)
    if wanted == PROGRAM_ID:
        return free
    if wanted in taken:
        raise InputError(f"--program-id: {taken[wanted]} already has a program {wanted}; {free} is free")
    if wanted in ("", "off"):
        raise InputError(f"--program-id: SUMO runs no phases under the name {wanted!r}; {free} is free")
    return wanted


def _names_in_use(problem: Problem, out: Path) -> dict[str, Path]:
    """As the scenario is now. It may have moved or broken since the import, which does not stop an export."""
    taken: dict[str, Path] = {}
    if problem.settings.sumo:
        with suppress(InputError):
            scenario = read_options(Path(problem.settings.sumo.scenario))
            for path in scenario.named_files("additional-files") + scenario.named_files("net-file"):
                if path.is_file() and path.resolve() != out.resolve():
                    logics = (element for element in read_elements(path) if element.tag == "tlLogic")
                    taken |= {
                        e.get("programID"): path for e in logics if e.get("id") in problem.network.junctions
                    }
    return taken
