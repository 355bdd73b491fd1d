"""What an estimate found."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from detranspfe.estimation.fitting import Fitted
from detranspfe.estimation.traffic import Traffic
from detranspfe.network.counts.counted import Counts

GOOD_FIT = 5.0  # GEH


@dataclass(frozen=True)
class Estimate:
    """Flows are in veh/h."""

    config: Path  # of the study that was written
    fit: pd.DataFrame  # a row for each count: link, count, prior, flow, geh
    matrix: pd.DataFrame  # a row for each pair: origin, destination, class, prior, flow, unseen
    notes: tuple[str, ...]  # what was read, chosen and assumed
    warnings: tuple[str, ...]

    @property
    def share_under_5(self) -> float:
        """Of the counts, by GEH."""
        return float((self.fit["geh"] < GOOD_FIT).mean())

    @property
    def unseen_share(self) -> float:
        """Of the demand: that on paths which pass no count."""
        total = self.matrix["flow"].sum()
        return float(self.matrix["unseen"].sum() / total) if total else 0.0


def tables(traffic: Traffic, counts: Counts, fitted: Fitted) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`Estimate.fit` and `Estimate.matrix`."""
    crossings = traffic.crossings(counts.counts)
    fit = {
        "link": [count.name for count in counts.counts],
        "count": [count.flow for count in counts.counts],
        "prior": crossings @ fitted.prior_flows,
        "flow": crossings @ fitted.flows,
        "geh": fitted.misfits,
    }
    by_path = fitted.prior_flows, fitted.flows, fitted.flows * (crossings.sum(axis=0) == 0)
    by_set = np.array([np.bincount(traffic.pair_of, flows) for flows in by_path]).T
    pairs: dict[tuple[str, str, str], np.ndarray] = defaultdict(lambda: np.zeros(3))
    for pair, flows, is_vehicles in zip(traffic.pairs, by_set, traffic.is_vehicles, strict=True):
        if is_vehicles:
            pairs[pair.origin, pair.destination, pair.vehicle_class] += flows
    columns = ["origin", "destination", "class", "prior", "flow", "unseen"]
    matrix = pd.DataFrame([(*pair, *flows) for pair, flows in pairs.items()], columns=columns)
    return pd.DataFrame(fit).round(3), matrix.round(3)
