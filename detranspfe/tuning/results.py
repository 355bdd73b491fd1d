"""What a finished tuning writes, and how its folder is read back."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from detranspfe.errors import InputError
from detranspfe.experiment.store.folder import (
    FORMAT,
    SUMMARY,
    TUNE,
    json_text,
    read_manifest,
    read_record,
    stored_problem,
)
from detranspfe.formats.network.plan_file import BEST_PLAN, plan_text, read_plan
from detranspfe.formats.text.csv_text import protect
from detranspfe.formats.text.files import write_atomically
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.sumo.simulation.trials import FIGURES, Outcome
from detranspfe.sumo.simulation.verdicts import Verdict, difference
from detranspfe.tuning.designs.programs import ProgramWriter
from detranspfe.tuning.designs.settings import plan_of
from detranspfe.tuning.folder import PROGRAMS, TRIALS
from detranspfe.tuning.judging import Judgement
from detranspfe.tuning.laboratory import Laboratory, Run
from detranspfe.tuning.learning.territories import Territories

if TYPE_CHECKING:
    import pandas as pd

_COMPARED = ("existing", "model", "tuned")
_SUMMARY_KEYS = ("chosen", "reason", "simulations", "junctions", "warnings")


@dataclass(frozen=True)
class Tuning:
    """A finished tuning's folder."""

    folder: Path

    @cached_property
    def summary(self) -> dict[str, Any]:
        if not (self.folder / SUMMARY).is_file():
            raise InputError(f"the tuning in {self.folder} has not finished; run the same command again")
        return read_record(self.folder / SUMMARY, _SUMMARY_KEYS)

    @cached_property
    def problem(self) -> Problem:
        return stored_problem(self.folder, read_manifest(self.folder))

    @cached_property
    def labels(self) -> dict[str, str]:
        """What to call each of the programs in the last comparison."""
        was_given = read_manifest(self.folder)["config"][TUNE].get("start")
        return {
            "existing": "existing",
            "model": "start plan" if was_given else "model's plan",
            "tuned": "tuned",
        }

    @property
    def programs(self) -> Path:
        return self.folder / PROGRAMS

    @property
    def best_plan(self) -> Plan:
        return read_plan(self.folder / BEST_PLAN, self.problem.network)

    @property
    def trials(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.read_csv(self.folder / TRIALS)

    @property
    def verdicts(self) -> dict[str, Verdict]:
        found = {name: self.summary[name]["runs"] for name in _COMPARED if self.summary.get(name)}
        return {
            name: Verdict(
                tuple(run["seed"] for run in runs),
                tuple(Outcome(**{key: run[key] for key in FIGURES}) for run in runs),
                self.summary[name]["predicted"],
            )
            for name, runs in found.items()
        }

    @property
    def conclusion(self) -> str:
        if self.summary["chosen"] == "tuned":
            return f"{PROGRAMS} holds the tuned programs."
        reason = self.summary["reason"]
        if self.summary["chosen"] == "model":
            return f"{PROGRAMS} holds the {self.labels['model']}, since {reason}."
        return f"Nothing beat the existing programs, so {PROGRAMS} changes nothing: {reason}."


def write_results(
    folder: Path,
    problem: Problem,
    laboratory: Laboratory,
    writer: ProgramWriter,
    territories: Territories,
    judgement: Judgement,
    warnings: Sequence[str],
) -> Tuning:
    """The summary goes last, as the sign that all is there."""
    design, verdicts = judgement.designs[judgement.chosen], judgement.verdicts
    unchanged = problem.existing_plan if judgement.chosen == "existing" else None
    write_atomically(folder / PROGRAMS, laboratory.programs(design))
    write_atomically(folder / BEST_PLAN, plan_text(unchanged or plan_of(design, problem.network)))
    write_atomically(folder / TRIALS, _trials_text(laboratory.runs))
    summary = {
        "format": FORMAT,
        "chosen": judgement.chosen,
        "reason": judgement.reason,
        "simulations": len(laboratory.runs),
        **{name: _compared(verdicts, name) for name in _COMPARED},
        "junctions": _junctions(writer, territories, judgement),
        "warnings": list(warnings),
    }
    write_atomically(folder / SUMMARY, json_text(summary))
    return Tuning(folder)


def _compared(verdicts: Mapping[str, Verdict], name: str) -> dict[str, Any] | None:
    if name not in verdicts:
        return None
    found = verdicts[name].as_dict()
    if name != "existing":
        found["difference"] = difference(verdicts["existing"], verdicts[name]).as_dict()
    return found


def _junctions(
    writer: ProgramWriter, territories: Territories, judgement: Judgement
) -> dict[str, dict[str, Any]]:
    """Lost times are seconds in the junction's territory, for each vehicle that crosses its stop lines."""
    rows: dict[str, dict[str, Any]] = {}
    for name, setting in judgement.designs[judgement.chosen].items():
        rows[name] = {
            "controller": asdict(setting.controller)
            | {"leanings": [own._asdict() for own in setting.controller.leanings]},
            "cycle": setting.cycle,
            "order": setting.order,
            "on_call": writer.on_call(name, setting),
        }
    for column, programs in (("before", "existing"), ("after", judgement.chosen)):
        outcomes = judgement.verdicts[programs].outcomes if judgement.verdicts else ()
        runs = [territories.by_junction(outcome.lanes) for outcome in outcomes]
        for name, row in rows.items():
            vehicles = fmean(run[name].vehicles for run in runs) if runs else 0
            row.setdefault("vehicles", round(vehicles))
            row[column] = round(fmean(run[name].lost for run in runs) / vehicles, 2) if vehicles else None
    return rows


def _trials_text(runs: Sequence[Run]) -> str:
    text, designs = io.StringIO(), {}  # type: ignore[var-annotated]
    rows = csv.writer(text, lineterminator="\n")
    rows.writerow(["trial", "step", "design", "seed", "status", "score", *FIGURES, "trouble"])
    for number, run in enumerate(runs, start=1):
        design = designs.setdefault(tuple(run.design.values()), len(designs))
        status = "finished" if run.outcome else "given up" if run.answer.given_up else "failed"
        figures = [run.score, *run.outcome.figures().values()] if run.outcome else [None] * (1 + len(FIGURES))
        trouble = protect(run.answer.trouble.rpartition("\n")[2]) if status == "failed" else ""
        rows.writerow(
            [number, run.step, design, run.seed, status, *(f and round(f, 3) for f in figures), trouble]
        )
    return text.getvalue()
