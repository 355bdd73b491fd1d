"""Start-up"""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import HYBRID, PAPER, ROOT, command


def measure(folder: Path) -> Iterator[str]:
    evaluate = ("evaluate", PAPER, ROOT / "networks/plans/hs.yaml")
    cache = {"DETRANSPFE_CACHE_DIR": str(folder)}
    yield f"--help: {min(command('--help').seconds for _ in range(5)):.2f} s (target about 0.2)"
    first = command("run", HYBRID, "--out", folder / "run", **cache)
    yield f"the first run, which compiles: {first}"
    yield f"a warm evaluate: {min(command(*evaluate, **cache).seconds for _ in range(5)):.2f} s (target 1.5)"
