"""The compile cache, and results on other CPUs. Each case is a process of its own."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
ANNOUNCEMENT = "Compiling the kernels"
SCORES = """
from detranspfe.model.evaluator import Evaluator
from tests.generated import problem, random_rows
from tests.generated_streets import streets

evaluator = Evaluator(problem(streets(2, 2)))
print(evaluator.score(random_rows(evaluator.space, 20)).tolist())
"""


def python(code, folder, **variables):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True, check=True
    )


@pytest.fixture
def call(tmp_path):
    """Calls an entry whose callee, in another file, adds a number. Returns (result, whether it compiled)."""
    (tmp_path / "outer.py").write_text(
        "from detranspfe.kernels.runtime.compiling import entry\nfrom inner import add\n"
        "@entry\ndef outer(x):\n    return add(x)\n"
    )

    def call(added, prelude=""):
        (tmp_path / "inner.py").write_text(
            "from detranspfe.kernels.runtime.compiling import kernel\n"
            f"@kernel\ndef add(x):\n    return x + {added}\n"
        )
        variables = {"DETRANSPFE_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        done = python(f"{prelude}import outer; print(outer.outer(1))", tmp_path, **variables)
        return int(done.stdout), ANNOUNCEMENT in done.stderr

    return call


def test_the_cache_serves_until_a_callee_changes(call):
    assert [call(1), call(1), call(2)] == [(2, True), (2, False), (3, True)]


@pytest.mark.parametrize(
    "damage",
    [lambda code: code[:100], lambda code: code[:1024] + bytes(512) + code[1536:], lambda code: b""],
    ids=["cut short", "a zeroed block", "empty"],
)
def test_a_damaged_cache_costs_one_compilation(damage, call, tmp_path):
    call(1)
    [code] = (tmp_path / "cache").rglob("*.nbc")
    code.write_bytes(damage(code.read_bytes()))
    assert [call(1), call(1)] == [(2, True), (2, False)]


def test_code_is_kept_where_there_are_no_locks(call):
    no_locks = "import fcntl\ndef refuse(*_): raise OSError(38, 'Not implemented')\nfcntl.flock = refuse\n"
    assert [call(1, no_locks), call(1, no_locks), call(1)] == [(2, True), (2, False), (2, False)]


def test_a_cache_that_cannot_be_written_is_named(call, tmp_path):
    call(1)
    [code] = (tmp_path / "cache").rglob("*.nbc")
    code.unlink()
    code.mkdir()
    done = python(
        "import outer; print(outer.outer(1))", tmp_path, DETRANSPFE_CACHE_DIR=str(tmp_path / "cache")
    )
    assert done.stdout == "2\n" and f"cannot be kept for next time: {code.parent}" in done.stderr


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 CPU")
def test_a_cpu_with_no_wide_vectors_gives_the_same_bits(tmp_path):
    old_cpu = {
        "NUMBA_CPU_NAME": "nehalem",
        "NUMBA_CPU_FEATURES": "+sse4.2",
        "DETRANSPFE_CACHE_DIR": str(tmp_path),
    }
    assert python(SCORES, tmp_path, **old_cpu).stdout == python(SCORES, tmp_path).stdout


def test_a_part_of_an_entry_may_allocate(tmp_path):
    (tmp_path / "nested.py").write_text(
        "import numpy as np\nfrom detranspfe.kernels.runtime.compiling import entry, kernel, part\n"
        "@kernel\ndef last(values):\n    return values[-1]\n"
        "@part\ndef count(size):\n    return last(np.arange(size))\n"
        "@entry\ndef outer(size):\n    return count(size)\n"
    )
    done = python("import nested; print(nested.outer(5))", tmp_path, DETRANSPFE_CACHE_DIR=str(tmp_path))
    assert done.stdout == "4\n"
