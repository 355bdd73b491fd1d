"""Imports a UTDF file as a config, its streets and the existing plan."""

import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.config.imported import Summary, write_without_loss
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.config.problem_writing import write_problem
from detranspfe.network.elements import Network
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.settings import LONGEST_CYCLE, CycleSettings, Settings, VarySettings, WeightedDemand
from detranspfe.network.space import cycle_range
from detranspfe.network.street_settings import street_settings
from detranspfe.utdf.conversion.study import convert
from detranspfe.utdf.conversion.summary import summarise
from detranspfe.utdf.reading.sections import read_utdf

ORIGINAL = "original.csv"

_LONGEST_USUAL_CYCLE = 150
_ANALYSIS_HOURS = 0.25  # the peak quarter of an hour, to which the peak hour factor scales the volumes
# Splits still matter in the cycles in which every phase runs to its force-off.
_BOTH_WAYS = (WeightedDemand(name="pretimed"), WeightedDemand(name="actuated", weight=3, actuated=True))


def import_file(
    path: Path, folder: Path, signals: Sequence[str] | None, retime: Collection[str], actuated: bool
) -> Summary:
    file = read_utdf(path)
    study = convert(file, signals, retime)
    # Links and flows are derived from the streets whenever the config is loaded.
    network = Network(study.streets.name, study.streets.controllers, {})
    problem = Problem(network, _settings(network, study.plan, actuated), study.plan, streets=study.streets)

    def write(scratch: Path) -> None:
        (scratch / ORIGINAL).write_bytes(file.data)
        config = write_problem(problem, scratch, derived=True)
        try:
            load_problem(config)
        except InputError as error:
            raise InputError(*(Finding(finding.message, str(path)) for finding in error.findings)) from None

    write_without_loss(folder, write)
    return summarise(study, actuated)


def listed_ids(texts: Iterable[str]) -> list[str]:
    """Each text may list several, with commas or spaces between them."""
    return [word.lower() for text in texts for word in re.findall(r"[^\s,;]+", text)]


def _settings(network: Network, existing: Plan, actuated: bool) -> Settings:
    shortest, _ = cycle_range(network, CycleSettings())
    today = [
        round(existing.cycle_of(name)) for name, junction in network.junctions.items() if not junction.held
    ]
    # The model overstates what a longer cycle gains where phases gap out.
    longest = max(shortest, *today) if actuated and today else max(_LONGEST_USUAL_CYCLE, shortest, *today)
    changes = {
        "utdf": ORIGINAL,
        "vary": VarySettings(cycles=True),
        "cycle": CycleSettings(max=min(LONGEST_CYCLE, longest)),
    }
    return street_settings(_ANALYSIS_HOURS).model_copy(update=changes | {"demands": _BOTH_WAYS * actuated})
