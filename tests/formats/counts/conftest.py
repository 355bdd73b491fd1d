import pytest

from detranspfe.formats.config.problem_files import load_inputs

CORRIDOR = """
speed: 50
junctions:
  "1": {name: Main St & Elm Ave, EB: LTR, WB: LTR, NB: LTR, SB: LTR, phases: [EW, NS]}
  "2": {name: Main St & Oak Ave, distance: 300, EB: LTR, WB: LTR, NB: LTR, SB: LTR, phases: [EW, NS]}
"""


@pytest.fixture
def study(tmp_path):
    """Loads two crossroads with these files, which are their counts unless `counts` says otherwise."""

    def load(files, counts=None, config=""):
        files = {"counts.csv": files} if isinstance(files, str) else files
        for name, content in files.items():
            if content is not None:
                (tmp_path / name).write_text(content)
        (tmp_path / "corridor.yaml").write_text(f"{CORRIDOR}counts: {counts or list(files)}\n")
        (tmp_path / "config.yaml").write_text(f"streets: corridor.yaml\n{config}")
        return load_inputs(tmp_path / "config.yaml")

    return load


@pytest.fixture
def read(study):
    return lambda *arguments: study(*arguments).network_file.counts
