"""Plans drawn up from flow ratios and travel times alone, as an engineer would before using a model.

Arrays here have a column for each plan.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from detranspfe.network.elements import Junction
from detranspfe.network.space import Rows
from detranspfe.search.plans.encoding import Encoding
from detranspfe.search.plans.limits import Limits, Reals
from detranspfe.search.plans.service import extra_green, service
from detranspfe.search.plans.sums import Sums
from detranspfe.search.plans.traffic import Traffic

_LEVELLINGS = 12
_RELAXATIONS, _JUNCTIONS_FOR_AS_MANY_MORE = 20, 25
_MOST_COUPLINGS = 1_000_000  # arcs × plans in memory at once


class Drafts:
    def __init__(
        self, limits: Limits, encoding: Encoding, traffic: Traffic, junctions: Sequence[Junction]
    ) -> None:
        self._limits, self._encoding, self._traffic = limits, encoding, traffic
        self._stages = limits.stages[encoding.columns, None]
        first_stage = [0, *itertools.accumulate(len(junction.sequence) for junction in junctions)]
        streams = list(zip(traffic.junction_of_stream, traffic.streams, strict=True))
        shares = [
            (stream, first_stage[j] + stage, share)
            for stream, (j, link) in enumerate(streams)
            for stage, share in service(junctions[j], link, traffic.link_flows).items()
        ]
        self._extra_green = np.array([extra_green(junctions[j], link) for j, link in streams])[:, None]
        self._by_stream = Sums(shares, len(streams))
        self._by_stage = Sums(((stage, stream, share) for stream, stage, share in shares), len(self._stages))

        self._sources, self._targets = np.array([a[:2] for a in traffic.arcs], np.int64).reshape(-1, 2).T
        self._times = np.array([arc.time for arc in traffic.arcs])[:, None]
        self._most_at_once = 1 + _MOST_COUPLINGS // (1 + len(traffic.arcs))
        # A tie is an ordered pair of junctions with an arc between them, whichever way it runs.
        ends = np.array(traffic.junction_of_stream, np.int64)[[self._sources, self._targets]]
        own_cycles = limits.junctions["cycle"][ends]
        self._coupled = (own_cycles[0] == own_cycles[1])[:, None]
        self._junction_of_arc = ends[0]
        ties, tie_of_arc = np.unique(np.hstack([ends, ends[::-1]]), axis=1, return_inverse=True)
        self._by_tie = Sums.by_group(tie_of_arc.ravel(), ties.shape[1])
        self._pullers, self._by_pulled = ties[0], Sums.by_group(ties[1], len(junctions))

    def equal_saturation(self, cycles: NDArray, rng: np.random.Generator) -> Rows:
        """For each cycle, greens that level each junction's degrees of saturation, with random offsets."""
        return self._level(cycles, self._traffic.usual.flow_ratio, rng)

    def coordinated(self, cycles: NDArray, rng: np.random.Generator) -> Rows:
        """The same, each for another guess at the routes, with offsets at which platoons meet greens."""
        if len(cycles) > self._most_at_once:
            return np.vstack([self.coordinated(half, rng) for half in np.array_split(cycles, 2)])
        loadings = self._traffic.rerouted(len(cycles), rng)
        # Delay is least when the busiest streams get more than their share.
        favoured = loadings.flow_ratio ** rng.uniform(1, 1.6, len(cycles))
        return self._coordinate(self._level(cycles, favoured, rng), loadings.arc_flow, rng)

    def recoordinated(self, rows: Rows, rng: np.random.Generator) -> Rows:
        """The plans' own cycles and greens, with such offsets."""
        timings = self._encoding.timings(rows)
        offsets = timings[:, self._encoding.offsets]
        offsets[:] = rng.random(offsets.shape) * self._limits.cycles(rows[:, 0])
        arc_flow = self._traffic.rerouted(len(rows), rng).arc_flow
        return self._coordinate(self._encoding.rows(timings), arc_flow, rng)

    def _level(self, cycles: NDArray, flow_ratio: Reals, rng: np.random.Generator) -> Rows:
        encoding, stages = self._encoding, self._stages
        common = encoding.in_range(cycles)
        cycles = self._limits.cycles(common).T
        of_stream = cycles[self._traffic.junction_of_stream]
        greens = np.ones((len(stages), len(common)))
        for _ in range(_LEVELLINGS):
            for _ in range(2):
                greens = encoding.barriers.filling(greens, cycles)
                greens = greens.clip(np.maximum(stages["least"], 0.5), stages["most"])
            effective = np.maximum(self._by_stream(greens) + self._extra_green, 0.5)
            # A high power stands for the most saturated stream. With no traffic, greens come out equal.
            saturation = flow_ratio * of_stream / effective
            need = self._by_stage(_eighth_power(saturation)) + 1e-30 / _eighth_power(greens)
            greens *= need**0.1
        timings = np.empty((len(common), len(encoding.low)))
        timings[:, 0], timings[:, encoding.greens] = common, greens.T
        timings[:, encoding.offsets] = rng.random(cycles.T.shape) * cycles.T
        return encoding.rows(timings)

    def _coordinate(self, rows: Rows, arc_flow: Reals, rng: np.random.Generator) -> Rows:
        """Maximises Σ Re(K·z_from·conj(z_to)) over unit phasors z, one for each junction's change of offset.

        K is an arc's flow times the first harmonic of the upstream green, delayed by the travel time,
        against that of the downstream green. The phasors grow from short ones, so strong ties settle first.
        """
        encoding, cycles = self._encoding, self._limits.cycles(rows[:, 0]).T
        timings = encoding.timings(rows)
        opens = rows[:, encoding.columns].T
        seconds = timings[:, encoding.greens].T + self._stages["intergreen"]
        of_stage = cycles[encoding.junction_of_green]
        waves = self._by_stream(phasor((opens + seconds) / of_stage) - phasor(opens / of_stage))
        # This is a rough picture, so lags and weights are shaken, more for some plans than for others.
        shake = rng.random(len(rows))
        lags = self._times / cycles[self._junction_of_arc] * (1 + shake * rng.uniform(-0.6, 0.25, len(rows)))
        lags += shake * rng.uniform(-0.08, 0.08, len(rows))
        weights = self._coupled * arc_flow * np.exp(1.5 * shake * rng.standard_normal(arc_flow.shape))
        weights /= (1 + self._by_stream(seconds)[self._sources]) * (1 + 3 * lags**2)  # platoons spread
        couplings = weights * waves[self._sources] * phasor(lags) * waves[self._targets].conj()
        ties = self._by_tie(np.vstack([couplings, couplings.conj()]))
        strength = self._by_pulled(np.abs(ties)) + 1e-9
        phases = np.full(strength.shape, 0.1 + 0j)
        # A pattern spreads by diffusion. Cut short, it leaves seams, which annealing hardly mends.
        relaxations = _RELAXATIONS * (1 + len(phases) // _JUNCTIONS_FOR_AS_MANY_MORE)
        for slack in np.linspace(0.3, 0, relaxations, endpoint=False):
            pull = self._by_pulled(ties * phases[self._pullers]) + 0.3 * strength * phases
            phases = pull * (1 / (np.abs(pull) + slack * strength))
        timings[:, encoding.offsets] += (np.angle(phases) / (2 * np.pi) % 1 * cycles).T
        return encoding.rows(timings)


def _eighth_power(values: Reals) -> Reals:
    return np.square(np.square(np.square(values)))  # ten times as fast as `** 8`


def phasor(turns: Reals) -> NDArray[np.complex128]:
    return np.exp(2j * np.pi * turns)
