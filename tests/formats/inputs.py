"""A folder of input files for a test to edit."""

import pytest

from detranspfe.bundled import bundled
from detranspfe.errors import InputError
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.network.plan_file import read_plan

NETWORK = bundled("networks/allsop-charlesworth.yaml").read_text("utf-8")
PLAN = bundled("networks/plans/hs.yaml").read_text("utf-8")
CONFIG = "network: network.yaml\nassignment:\n  dispersion: 0.000277778\n"


class Inputs:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.config = self.write("config.yaml", CONFIG)
        self.network = self.write("network.yaml", NETWORK)
        self.plan = self.write("plan.yaml", PLAN)

    def write(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return self.folder / name

    def edit(self, name, old, new):
        """Replaces the first `old`, and returns the number of the line on which it began."""
        text = (self.folder / name).read_text("utf-8")
        self.write(name, text.replace(old, new, 1))
        return text.count("\n", 0, text.index(old)) + 1

    def load(self, *overrides):
        return load_problem(self.config, overrides)

    def load_plan(self):
        return read_plan(self.plan, self.load().network)

    def refusal(self, *overrides):
        with pytest.raises(InputError) as caught:
            read_plan(self.plan, self.load(*overrides).network)
        return caught.value


def one_junction(origins, destinations, demand):
    """A network in which every origin reaches every destination. Ids go in as they are to be typed."""
    return (
        "junctions:\n  J: {stages: [[a], [b]]}\nlinks:\n"
        f"  a: {{free_flow_time: 5, saturation_flow: 1800, exits: [{', '.join(destinations)}]}}\n"
        "  b: {free_flow_time: 5, saturation_flow: 1800}\n"
        f"origins: {{{', '.join(f'{zone}: [a]' for zone in origins)}}}\ndemand: {demand}\n"
    )


def flows(problem):
    return {(row.origin, row.destination): row.flow for row in problem.network.demand if row.flow}
