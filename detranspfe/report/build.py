"""Writes report.html and its figures, for result folders or for one plan."""

import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from detranspfe.analysis.compare import Comparison, compare_each_problem
from detranspfe.analysis.compare_output import table_csv
from detranspfe.analysis.level_of_service import service_table
from detranspfe.errors import InputError
from detranspfe.experiment.store.folder import GRID, MANIFEST
from detranspfe.experiment.store.results import open_all
from detranspfe.formats.text.files import write_atomically
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.report.corridors import Corridors
from detranspfe.report.figures.search import convergence_figure
from detranspfe.report.figures.style import drawing
from detranspfe.report.gallery import FOLDER, Gallery, save_figure
from detranspfe.report.page import page_html
from detranspfe.report.sections.breakdown import breakdown_section
from detranspfe.report.sections.coordination import profiles_section, time_space_section
from detranspfe.report.sections.journeys import journeys_section, path_frame
from detranspfe.report.sections.links import links_section
from detranspfe.report.sections.network import network_section
from detranspfe.report.sections.search import search_section
from detranspfe.report.sections.service import SERVICE_FILE, service_section
from detranspfe.report.sections.settings import settings_section
from detranspfe.report.sections.sheets import permitted_turns_section
from detranspfe.report.sections.summary import summary_section
from detranspfe.report.sections.timings import timings_section
from detranspfe.report.sections.tuning import with_tuning
from detranspfe.report.study import Study
from detranspfe.report.warnings import search_warnings
from detranspfe.spelling import utf8
from detranspfe.tuning.folder import holds_tuning
from detranspfe.tuning.results import Tuning

PAGE = "report.html"

_PLAN_PATHS = "plan-paths.csv"

_log = logging.getLogger(__name__)


def report_results(folders: Sequence[Path], routes: Sequence[str] = (), out: Path | None = None) -> Path:
    """Describes the best plan of the first problem, and every search. Returns the page's path."""
    if tunings := [folder for folder in folders if holds_tuning(folder)]:
        if len(folders) > 1:
            raise InputError(f"{tunings[0]} holds a tuning, which is reported alone")
        return _report_tuning(Tuning(tunings[0]), routes, out or tunings[0])
    comparisons = compare_each_problem(open_all(folders))
    first = comparisons[0]
    best = min(
        first.results, key=lambda results: (results.summary.get("score", math.inf), results.summary["best"])
    )
    study = Study(best.problem, best.best_plan)
    study.lost_times = best.summary.get("lost_time"), best.summary.get("existing_lost_time")
    runs = sum(results.summary["runs"] for results in first.results)
    source = f"{best.problem.settings.optimizer.name}, seed {best.summary['best_seed']}, in {best.label}"
    of_problem = f" for {first.problem}" if first.problem else ""
    plan = f"best plan of {runs:,} runs" if runs > 1 else "plan"
    subtitle = f"The {plan}{of_problem}: {source}."
    warnings = list(dict.fromkeys(search_warnings(comparisons, best, study)))
    paths_file = f"the paths table of {best.label}"
    try:
        return _write(study, out or folders[0], subtitle, routes, paths_file, comparisons, warnings)
    except OSError as error:
        error.add_note("Use --out to write the report to another folder.")
        raise


def _report_tuning(tuning: Tuning, routes: Sequence[str], folder: Path) -> Path:
    study = Study(tuning.problem, tuning.best_plan)
    subtitle = f"Tuned in SUMO, with {tuning.summary['simulations']:,} simulations."
    page = _write(study, folder, subtitle, routes, _PLAN_PATHS, tuning=tuning)
    write_atomically(folder / _PLAN_PATHS, table_csv(path_frame(study)))
    return page


def report_plan(
    problem: Problem, plan: Plan, folder: Path, routes: Sequence[str] = (), name: str = ""
) -> Path:
    """Also writes the plan's path flows. `name` says where the plan came from. Returns the page's path."""
    study = Study(problem, plan)
    holds_results = any((folder / file).exists() for file in (MANIFEST, GRID))
    paths_file = _PLAN_PATHS if holds_results else "paths.csv"
    page = _write(
        study, folder, f"The plan in {utf8(name)}." if name else "A given plan.", routes, paths_file
    )
    write_atomically(folder / paths_file, table_csv(path_frame(study)))
    return page


def write_convergence_figure(bands: Mapping[str, pd.DataFrame], unit: str, stem: Path) -> None:
    """That figure alone, as stem.svg and stem.pdf."""
    with drawing():
        save_figure(convergence_figure(bands, unit, {}), stem)


def _write(
    study: Study,
    folder: Path,
    subtitle: str,
    routes: Sequence[str],
    paths_file: str,
    comparisons: Sequence[Comparison] = (),
    warnings: Sequence[str] = (),
    tuning: Tuning | None = None,
) -> Path:
    finder, gallery = Corridors(study), Gallery(folder)
    corridors = [finder.named(route) for route in routes] or finder.busiest()
    service = service_table(study.problem, study.evaluation, study.existing)
    _log.info(f"Drawing the figures into {folder / FOLDER}")
    with drawing():
        sections = [
            summary_section(study, warnings),
            network_section(study, gallery),
            search_section(comparisons, gallery),
            permitted_turns_section(study),
            service_section(study, service),
            breakdown_section(study),
            timings_section(study, gallery),
            time_space_section(study, gallery, corridors),
            profiles_section(study, gallery),
            links_section(study),
            journeys_section(study, paths_file),
            settings_section(study),
        ]
        if tuning:
            sections = with_tuning(tuning, study, gallery, sections)
        gallery.save()
    title = f"Signal plan for {study.network.name or 'the network'}"
    write_atomically(folder / SERVICE_FILE, table_csv(service.round(3)))
    write_atomically(folder / PAGE, page_html(title, subtitle, sections))
    return folder / PAGE
