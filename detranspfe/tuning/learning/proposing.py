"""From the runs so far to the design that seems best, and to the trials that would teach most."""

from collections.abc import Mapping, Sequence

import numpy as np

from detranspfe.network.orders.restaging import Order
from detranspfe.tuning.designs.options import nearby_settings
from detranspfe.tuning.designs.retiming import on_cycle
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design, Setting
from detranspfe.tuning.learning.adviser import Adviser, in_parallel
from detranspfe.tuning.learning.metamodel import Metamodel, Observation, Prospects
from detranspfe.tuning.learning.similarity import Traits

_OPTIONS_IN_ALL, _FEWEST_OPTIONS = 120, 12  # new settings weighed in a round, and for each junction
_RECALLED = 5  # a junction's best settings so far, which are weighed again
_CAUTION = 0.4  # standard deviations by which a change must seem to gain
_DARING = 0.7  # of its standard deviation, with which a trial's gain is drawn

Options = Mapping[str, Sequence[Setting]]  # the design's own setting comes first


class Proposer:
    """Valid for the observations that it is given."""

    def __init__(
        self,
        scope: Scope,
        adviser: Adviser,
        neighbours: Mapping[str, Mapping[str, float]],
        orders: Mapping[str, Sequence[Order]],
        observations: Sequence[Observation],
        rng: np.random.Generator,
    ) -> None:
        self._scope, self._adviser, self._neighbours, self._orders = scope, adviser, neighbours, orders
        self._observations, self._rng = observations, rng
        traits = {name: Traits(scope, name, bool(own)) for name, own in neighbours.items()}
        by_model = adviser.log_ratios([seen.design for seen in observations])
        self._metamodel = Metamodel(observations, by_model, traits, neighbours)

    def ranked(self, designs: Sequence[Design]) -> list[Design]:
        """The one that is expected to lose least comes first."""
        if not designs:
            return []
        totals = self._metamodel.totals(designs, self._adviser.log_ratios(designs))
        return [designs[place] for place in np.argsort(totals, kind="stable")]

    def improved(self, design: Design) -> Design:
        """With every change of one junction that is likely to gain."""
        options = self._options(design)
        better = dict(design)
        for name, by_model in self._by_model(design, options).items():
            prospects = self._metamodel.prospects(better, name, options[name], by_model)
            doubt = np.sqrt(np.maximum(0, prospects.covariance.diagonal()))
            better[name] = options[name][int(np.argmin(prospects.mean + _CAUTION * doubt))]
        # Changes at neighbours were weighed apart, and may not go together.
        return self.ranked([design, better])[0]

    def trials(self, design: Design, count: int, share: float) -> list[Design]:
        """Each changes about this share of the junctions, to settings drawn by their chance of being best."""
        options = self._options(design)
        trials = [dict(design) for _ in range(count)]
        changing = self._rng.random((len(options), count))
        changing = (changing < share) | (changing == changing.min(axis=0, initial=1))
        by_model = self._by_model(design, options)
        for name, changes in zip(options, changing, strict=True):
            prospects = self._metamodel.prospects(design, name, options[name], by_model[name])
            for trial, place in zip(
                np.flatnonzero(changes), self._drawn(prospects, changes.sum()), strict=False
            ):
                trials[trial][name] = options[name][place]
        return list(trials)

    def _drawn(self, prospects: Prospects, count: int) -> list[int]:
        """Thompson sampling, with no option twice."""
        values, vectors = np.linalg.eigh(prospects.covariance)
        root, chosen = vectors * np.sqrt(np.maximum(0, values)) @ vectors.T, [0]
        for _ in range(min(count, len(root) - 1)):
            gains = prospects.mean + _DARING * root @ self._rng.normal(size=len(root))
            gains[chosen] = np.inf
            chosen.append(int(gains.argmin()))
        return chosen[1:]

    def _options(self, design: Design) -> Options:
        scope, options = self._scope, {}
        count = max(_FEWEST_OPTIONS, _OPTIONS_IN_ALL // (1 + len(scope.free)))
        for name in scope.free:
            own, coupled = design[name], bool(self._neighbours[name])
            new = nearby_settings(scope, name, own, self._orders[name], coupled, count, self._rng)
            # Those in other orders come first, so that the model is packed afresh for few of them.
            others = sorted(self._recalled(name, own) + new, key=lambda s: s.order == own.order)
            options[name] = list(dict.fromkeys([own, *others]))
        return options

    def _recalled(self, name: str, own: Setting) -> list[Setting]:
        scope, best_first = self._scope, sorted(self._observations, key=lambda seen: seen.lost[name])
        settings = list(dict.fromkeys(seen.design[name] for seen in best_first))[:_RECALLED]
        fitted = (
            s if scope.may_leave_its_cycle(name) else on_cycle(scope, name, s, own.cycle) for s in settings
        )
        return list(filter(None, (scope.admitted(name, setting) for setting in fitted)))

    def _by_model(self, design: Design, options: Options) -> dict[str, list[Mapping[str, float]]]:
        """The model's ratios with each option in its place. Junctions far apart share an evaluation."""
        found: dict[str, list[Mapping[str, float]]] = {name: [] for name in options}
        tried = [
            own for group in self._far_apart() for own in in_parallel({name: options[name] for name in group})
        ]
        asked = [self._adviser.with_options(design, own) for own in tried]
        for own, ratios in zip(tried, self._adviser.log_ratios(asked), strict=True):
            for name in own:
                found[name].append(ratios)
        return found

    def _far_apart(self) -> list[list[str]]:
        """Groups within which no two junctions bear on one territory."""
        groups: list[tuple[list[str], set[str]]] = []
        for name in self._scope.free:
            reach = {name, *(other for other, own in self._neighbours.items() if name in own)}
            group = next((group for group in groups if group[1].isdisjoint(reach)), None)
            if group is None:
                groups.append(group := ([], set()))
            group[0].append(name)
            group[1].update(reach)
        return [names for names, _ in groups]
