import itertools

import pandas as pd
import pytest

import detranspfe
from detranspfe.formats.config.problem_files import load_problem
from tests.utdf.support import Utdf


class Imported:
    """A UTDF file, taken through the public functions."""

    def __init__(self, path, folder, **options):
        self.path, self.folder, self.config = path, folder, folder / "config.yaml"
        self.summary = detranspfe.import_utdf(path, folder, **options)
        self.problem = load_problem(self.config)
        self.network, self.streets = self.problem.network, self.problem.streets
        self.plan = self.problem.existing_plan

    def export(self, plan):
        return detranspfe.export_utdf(self.config, plan, self.folder / "retimed.csv")

    def links(self):
        results = detranspfe.evaluate(self.config, self.plan).links
        columns = ("flow", "saturation", "uniform_delay", "random_delay")
        return pd.DataFrame({name: getattr(results, name) for name in columns}, list(self.network.links))

    def phase(self, junction, number):
        return next(phase for phase in self.network.junctions[junction].phases if phase.number == number)


@pytest.fixture
def street():
    """The example, to edit."""
    return Utdf.read()


@pytest.fixture
def imported(tmp_path):
    numbers = itertools.count()

    def import_one(file, **options):
        folder = tmp_path / f"study {next(numbers)}"
        path = file.write(folder.with_suffix(".csv")) if isinstance(file, Utdf) else file
        return Imported(path, folder, **options)

    return import_one
