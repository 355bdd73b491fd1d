"""Our counterparts of Tables 3, 4 and 5 and Figure 4 of Ceylan (2013), beside the printed values."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from detranspfe.analysis.compare_output import table_csv
from detranspfe.analysis.reproduce_flows import index_at_flows, misfit_by_dispersion
from detranspfe.analysis.statistics import convergence_band
from detranspfe.bundled import bundled
from detranspfe.experiment.store.results import Results, open_results
from detranspfe.experiment.sweeping import DEFAULT_CONFIG, Watching, raise_for_failures, sweep
from detranspfe.formats.network.plan_file import read_plan
from detranspfe.formats.text.files import write_atomically
from detranspfe.model.evaluation import Evaluation
from detranspfe.model.evaluator import Evaluator

PAPER_CONFIG = "configs/paper.yaml"
# Folder name to config and overrides. All have the same network, α and 4,400 evaluations.
SWEEPS = {
    "ga": (DEFAULT_CONFIG, ["optimizer.name=ga"]),
    "hs": (DEFAULT_CONFIG, ["optimizer.name=hs"]),
    "de": (PAPER_CONFIG, []),
    "de-rescaled": (PAPER_CONFIG, ["optimizer.constraints=rescale"]),
    "hybrid": (DEFAULT_CONFIG, []),
}
PRINTED_PLANS = ("ga", "hs", "de")

_log = logging.getLogger(__name__)


def reproduce(
    out: Path, seeds: Sequence[int], jobs: int | None, watching: Watching
) -> dict[str, pd.DataFrame]:
    """Runs or resumes each sweep in a folder of `out`, then writes each returned table there as CSV."""
    results: dict[str, Results] = {}
    for number, (name, (config, overrides)) in enumerate(SWEEPS.items(), start=1):
        _log.info(f"Sweep {number} of {len(SWEEPS)}: {name}")
        outcomes = sweep(
            bundled(config), seeds, out / name, overrides=overrides, jobs=jobs, watching=watching
        )
        raise_for_failures(outcomes)
        results[name] = open_results(out / name)
    tables = _tables(results)
    for name, table in tables.items():
        write_atomically(out / f"{name}.csv", table_csv(table))
    return tables


def _tables(results: Mapping[str, Results]) -> dict[str, pd.DataFrame]:
    evaluator = Evaluator(results["de"].problem)
    network = evaluator.problem.network
    printed = {
        name: evaluator.evaluate(read_plan(bundled(f"networks/plans/{name}.yaml"), network))
        for name in PRINTED_PLANS
    }
    plans = {
        **{(name, "printed"): evaluation for name, evaluation in printed.items()},
        **{(name, "ours"): evaluator.evaluate(item.best_plan) for name, item in results.items()},
    }
    bands = {name: convergence_band(item.convergence) for name, item in results.items()}
    links = pd.read_csv(bundled("networks/published-links.csv"), dtype={"link": str})
    flows = links.pivot(index="link", columns="plan", values="flow")
    printed_plans = {name: evaluation.plan for name, evaluation in printed.items()}
    at_printed_flows = {
        name: index_at_flows(evaluator.problem, plan, flows[name]) for name, plan in printed_plans.items()
    }
    return {
        "table3": _final_indices(results, printed, at_printed_flows),
        "table4": _timings(plans),
        "table5": _links(plans, links),
        "figure4": pd.concat(bands, names=["optimizer", None]).reset_index("optimizer"),
        "dispersion": misfit_by_dispersion(evaluator.problem, printed_plans, flows),
    }


def misfits(table5: pd.DataFrame) -> pd.DataFrame:
    """For each printed plan, how far our flows and saturations under it lie from those printed."""
    rows = table5.dropna(subset="printed_flow")
    flow = (rows["flow"] - rows["printed_flow"]).abs().groupby(rows["optimizer"], sort=False)
    saturation = (100 * rows["saturation"] - rows["printed_saturation_percent"]).abs()
    return pd.DataFrame(
        {
            "rms_flow": flow.agg(lambda misses: np.sqrt(np.mean(misses**2))),
            "largest_flow": flow.max(),
            "largest_saturation": saturation.groupby(rows["optimizer"], sort=False).max(),
        }
    )


def _final_indices(
    results: Mapping[str, Results], printed: Mapping[str, Evaluation], at_printed_flows: Mapping[str, float]
) -> pd.DataFrame:
    ours = pd.DataFrame([{"optimizer": name, **item.summary} for name, item in results.items()])
    published = pd.read_csv(bundled("networks/published-results.csv"), index_col="plan")
    published = published.add_prefix("printed_")
    published["printed_plan_pi"] = pd.Series({name: evaluation.pi for name, evaluation in printed.items()})
    published["printed_flows_pi"] = pd.Series(at_printed_flows)
    columns = ["optimizer", "runs", "best", "mean", "median", "worst", "sd"]
    return ours[columns].join(published, on="optimizer")


def _timings(plans: Mapping[tuple[str, str], Evaluation]) -> pd.DataFrame:
    """As in the paper, time 0 is the start of the first junction's first stage."""
    rows = []
    for (optimizer, source), evaluation in plans.items():
        plan = evaluation.plan
        origin = next(iter(plan.stage_starts.values()))[0]
        rows += [
            (optimizer, source, evaluation.pi, plan.cycle, junction, stage, (start - origin) % plan.cycle)
            for junction, starts in plan.stage_starts.items()
            for stage, start in enumerate(starts, start=1)
        ]
    return pd.DataFrame(rows, columns=["optimizer", "plan", "pi", "cycle", "junction", "stage", "start"])


def _links(plans: Mapping[tuple[str, str], Evaluation], links: pd.DataFrame) -> pd.DataFrame:
    published = links.set_axis(["optimizer", "link", "printed_flow", "printed_saturation_percent"], axis=1)
    ours = pd.concat(
        pd.DataFrame(
            {
                "optimizer": optimizer,
                "plan": source,
                "link": evaluation.links.ids,
                "flow": evaluation.links.flow,
                "saturation": evaluation.links.saturation,
            }
        )
        for (optimizer, source), evaluation in plans.items()
    )
    signalled = ours[ours["link"].isin(published["link"])]
    return signalled.merge(published.assign(plan="printed"), "left", on=["optimizer", "plan", "link"])
