"""The path flows nearest to a prior that fit the counts, at fixed travel times.

Each count c has a multiplier λ. With Λ the sum of those along a path, and θ how freely routes may change:

    share  p = p0·exp(θΛ) / Σ p0·exp(θΛ)        demand  q = q0·(Σ p0·exp(θΛ))^(1/θ)        v − c = −σ²λ

θ = 1 is the estimator of Bell and others (1997). As θ falls to 0 only the matrix changes. The multipliers
minimise the convex function Σ q − λ·c + Σ σ²λ²/2, here by Newton's method.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve

Values = NDArray[np.float64]

# σ² over the count. It is so small that counts which agree are met, and those which do not share the gap.
_VARIANCE = 0.003
_SETTLED = 1e-4  # GEH
_MOST_STEPS = 200
_LONGEST_STEP = 3.0  # in the logarithm of any flow


def geh(flows: Values, counts: Values) -> Values:
    """The GEH statistic of flows in veh/h. Under 5 is the customary good fit."""
    return np.sqrt(2 * (flows - counts) ** 2 / np.maximum(flows + counts, 1e-9))


@dataclass(frozen=True)
class Loading:
    multipliers: Values
    demands: Values  # by pair
    shares: Values  # by path
    preferences: Values  # θΛ, by path


@dataclass(frozen=True)
class Fitter:
    crossings: sparse.csr_array  # how often each path, in columns, passes each count
    pair_of: NDArray[np.int_]  # for each path, in order
    prior: Values  # by pair
    counts: Values
    freedom: float  # θ
    variance: float = _VARIANCE

    def fit(self, log_shares: Values, start: Values | None = None) -> Loading:
        """`log_shares` are those that travel times alone would give, but for a constant in each pair."""
        shares = self._shares(log_shares)[0]
        variance = self.variance * np.maximum(self.counts, 1.0)

        def objective(loading: Loading) -> float:
            multipliers = loading.multipliers
            return loading.demands.sum() - multipliers @ self.counts + variance @ multipliers**2 / 2

        now = self._load(shares, np.zeros_like(self.counts) if start is None else start)
        for _ in range(_MOST_STEPS):
            flows = now.demands[self.pair_of] * now.shares
            slope = self.crossings @ flows - self.counts + variance * now.multipliers
            if np.abs(slope / np.sqrt(variance / self.variance)).max() < _SETTLED:
                break
            step = -np.atleast_1d(
                spsolve((self._curvature(now, flows) + sparse.diags_array(variance)).tocsc(), slope)
            )
            length = min(1.0, _LONGEST_STEP / max((self.crossings.T @ step).max(), 1e-12))
            while objective(trial := self._load(shares, now.multipliers + length * step)) > objective(now):
                if (length := length / 2) < 1e-9:
                    return now
            now = trial
        return now

    def _shares(self, utilities: Values) -> tuple[Values, Values]:
        """By logit, and each pair's log-sum."""
        most = np.full(len(self.prior), -np.inf)
        np.maximum.at(most, self.pair_of, utilities)
        weights = np.exp(utilities - most[self.pair_of])
        sums = np.bincount(self.pair_of, weights)
        return weights / sums[self.pair_of], most + np.log(sums)

    def _load(self, usual: Values, multipliers: Values) -> Loading:
        along = self.crossings.T @ multipliers
        if self.freedom:
            shares, log_sums = self._shares(np.log(usual + 1e-300) + self.freedom * along)
            growth = log_sums / self.freedom
        else:
            shares, growth = usual, np.bincount(self.pair_of, usual * along).astype(float)
        return Loading(
            multipliers, self.prior * np.exp(np.minimum(growth, 100)), shares, self.freedom * along
        )

    def _curvature(self, loading: Loading, flows: Values) -> sparse.csr_array:
        paths = np.arange(len(flows))
        by_pair = self.crossings @ sparse.csr_array((loading.shares, (paths, self.pair_of)))
        of_pairs = by_pair @ sparse.diags_array(loading.demands) @ by_pair.T
        if not self.freedom:
            return of_pairs
        of_paths = self.crossings @ sparse.diags_array(flows) @ self.crossings.T
        return self.freedom * of_paths + (1 - self.freedom) * of_pairs
