"""The default optimiser."""

from detranspfe.search.optimizers.hybrid.timing.search import TimingSearch
from detranspfe.search.optimizers.options import NoOptions
from detranspfe.search.protocol import SearchTask


class Hybrid(TimingSearch):
    def __init__(self, task: SearchTask, options: NoOptions) -> None:
        super().__init__(task)
