"""The default optimiser. It takes the steps of its agenda one after another."""

from dataclasses import replace
from typing import Any

from detranspfe.search.layouts.arrangement import Arrangement
from detranspfe.search.optimizers.hybrid.choosing.agenda import Agenda
from detranspfe.search.optimizers.hybrid.choosing.steps import Found, Step
from detranspfe.search.optimizers.options import NoOptions
from detranspfe.search.protocol import Arranged, Scores, SearchTask


class Hybrid:
    def __init__(self, task: SearchTask, options: NoOptions) -> None:
        self._task, self._arrangement = task, task.arrangement
        self._found: list[Found] = []
        self._step = self._begun(self._follow_agenda())

    def ask(self) -> Arranged:
        while self._step:
            if (request := self._step.ask()) is not None:
                return Arranged(self._arrangement, request)
            self._found.append(self._step.found())
            self._step = self._begun(
                self._after(self._found[-1]) if "_steps" in vars(self) else self._follow_agenda()
            )
        return Arranged(self._arrangement, self._task.encoding.rows(self._task.encoding.low[None])[:0])

    def tell(self, scores: Scores) -> None:
        assert self._step
        self._step.tell(scores)

    def _follow_agenda(self) -> Step | None:
        """From its beginning to the first step that has not been taken."""
        self._agenda = Agenda(self._task.arrangement.ground, self._task.budget)
        self._steps = self._agenda.steps()
        step: Step | None = next(self._steps)
        for found in self._found:
            step = self._after(found)
        return step

    def _after(self, found: Found) -> Step | None:
        self._agenda.left -= found.spent
        try:
            return self._steps.send(found)
        except StopIteration:
            return None

    def _begun(self, step: Step | None) -> Step | None:
        if step:
            if step.layout != self._arrangement.layout:
                self._arrangement = Arrangement(self._arrangement.ground, step.layout)
            step.begin(replace(self._task, arrangement=self._arrangement))
        return step

    def __getstate__(self) -> dict[str, Any]:
        """A generator cannot be pickled. What its steps found is enough to bring it back."""
        return {name: value for name, value in vars(self).items() if name not in ("_agenda", "_steps")}
