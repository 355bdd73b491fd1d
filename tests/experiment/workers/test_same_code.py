"""The check that a worker makes, run here in a process of its own, as on a worker that lives on."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import detranspfe
from detranspfe.experiment.workers.same_code import SameCode
from detranspfe.search.optimizers.plug_ins import find_class

WORKER = """
import pickle, sys
while line := sys.stdin.readline():
    function, *arguments = pickle.loads(bytes.fromhex(line))
    print(function(*arguments), flush=True)
"""
OPTIMIZER = "from its_helper import STEP\nclass Mine:\n    def ask(self): pass\n    def tell(self, s): pass\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "its_own.py").write_text(OPTIMIZER)
    (tmp_path / "its_helper.py").write_text("STEP = 1")
    yield tmp_path
    forget()


def forget():
    for name in ("its_own", "its_helper"):
        sys.modules.pop(name, None)


@pytest.fixture
def check(folder, monkeypatch):
    """Loads the optimiser afresh here, and returns what one and the same worker says of it."""
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-B", "-c", WORKER], cwd=folder, **pipes) as worker:

        def ask():
            forget()
            find_class("its_own:Mine")
            print(pickle.dumps(SameCode(["de", "its_own:Mine"]).call()).hex(), file=worker.stdin, flush=True)
            return worker.stdout.readline().strip()

        yield ask


@pytest.mark.parametrize("module", ["its_own", "its_helper"])
def test_a_worker_that_loaded_the_code_before_an_edit_is_stale(module, folder, check):
    file = folder / f"{module}.py"
    assert check() == ""
    file.write_text(file.read_text() + "\n# only a comment\n")
    assert check() == ""
    file.write_text(file.read_text() + "STEP = 2\n")
    assert f"has other code in {module}, which its_own:Mine uses" in check()


def test_other_code_of_ours_is_noticed_within_one_version(folder, check):
    copy = shutil.copytree(Path(detranspfe.__file__).parent, folder / "detranspfe")
    (copy / "cpus.py").write_text((copy / "cpus.py").read_text() + "PATCHED = True\n")
    assert f"has other code of detranspfe {detranspfe.__version__}" in check()


def test_another_python_is_named(check, monkeypatch):
    own = "{}.{}".format(*sys.version_info)
    monkeypatch.setattr(
        "detranspfe.experiment.workers.same_code.sys", type("Old", (), {"version_info": (3, 4)})
    )
    assert check() == f"runs Python {own}; every worker needs Python 3.4, as here"
