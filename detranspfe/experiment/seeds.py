"""Sets of seeds, as typed and as printed, and their division into shards."""

import contextlib
import itertools
import operator
import os
import re
import subprocess
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from detranspfe.errors import InputError
from detranspfe.formats.text.limits import MOST_SEEDS

LARGEST_SEED = 2**63 - 1

_SQUEUE_SECONDS = 30
_SPAN = re.compile(r"\s*([0-9]{1,30})\s*(?:-\s*([0-9]{1,30})\s*)?")


def parse_seeds(seeds: int | str | Iterable[int]) -> list[int]:
    """Sorted, distinct seeds from a count, the seeds themselves, or text: `100`, `20-29` or `3,7,20-29`."""
    if isinstance(seeds, str):
        alone = _SPAN.fullmatch(seeds)
        seeds = int(alone[1]) if alone and not alone[2] else listed_seeds(seeds)
    try:
        given = seeds if isinstance(seeds, Iterable) else range(seeds)
        chosen = [operator.index(seed) for seed in itertools.islice(given, MOST_SEEDS + 1)]
    except TypeError as error:
        raise InputError(f"seeds must be whole numbers: {error}") from error
    if not 1 <= len(chosen) <= MOST_SEEDS:
        raise InputError(f"a sweep takes from 1 to {MOST_SEEDS:,} seeds")
    if min(chosen) < 0 or max(chosen) > LARGEST_SEED:
        raise InputError(f"a seed must lie between 0 and {LARGEST_SEED}")
    return sorted(set(chosen))


def listed_seeds(text: str) -> Iterable[int]:
    """The inverse of `seeds_text`. Here a lone number is a seed, not a count."""
    spans = []
    for part in text.split(",") if text else ():
        match = _SPAN.fullmatch(part)
        if not match:
            raise InputError(
                f"cannot read the seeds {text!r}: give a count (100), a range (20-29) or a list (3,7,20-29)"
            )
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise InputError(f"the range of seeds {part.strip()} runs backwards")
        spans.append(range(first, last + 1))
    return itertools.chain(*spans)


def seeds_text(seeds: Iterable[int], most_spans: int | None = None) -> str:
    """Such as `3,7,20-29`."""
    spans = []
    for _, group in itertools.groupby(enumerate(sorted(seeds)), lambda pair: pair[1] - pair[0]):
        span = [seed for _, seed in group]
        spans.append(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]))
    shown = spans[:most_spans]
    return ",".join(shown) + (",..." if len(shown) < len(spans) else "")


def name_seeds(seeds: Iterable[int]) -> str:
    """For a message: `seed 3`, or `12 seeds (3,7,20-29)`."""
    listed = list(seeds)
    return f"seed {listed[0]}" if len(listed) == 1 else f"{len(listed):,} seeds ({seeds_text(listed, 50)})"


@dataclass(frozen=True)
class Shard:
    """Part `index` of `count`, from 0."""

    index: int
    count: int

    def share(self, seeds: list[int], cell: int) -> list[int]:
        """Seeds are dealt out in turn, and the deal carries on from one cell of a grid to the next."""
        return seeds[(self.index - cell * len(seeds)) % self.count :: self.count]


def parse_shard(text: str) -> Shard:
    """From `I/N`, or `slurm` for this task of the job array."""
    if text == "slurm":
        return _slurm_shard(os.environ)
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text.strip())
    if not match:
        raise InputError(f"cannot read the shard {text!r}: give I/N, such as 0/4, or slurm")
    shard = Shard(int(match[1]), int(match[2]))
    if shard.index >= shard.count:
        raise InputError(f"there is no shard {text}: shards count from 0, so I must be below N")
    return shard


def _slurm_shard(environment: Mapping[str, str]) -> Shard:
    try:
        task, count = (int(environment[f"SLURM_ARRAY_TASK_{name}"]) for name in ("ID", "COUNT"))
        first = int(environment.get("SLURM_ARRAY_TASK_MIN", 0))
        last = int(environment.get("SLURM_ARRAY_TASK_MAX", first + count - 1))
    except (KeyError, ValueError) as error:
        raise InputError(
            "--shard slurm needs a job array (sbatch --array=0-9), "
            "which sets SLURM_ARRAY_TASK_ID and SLURM_ARRAY_TASK_COUNT"
        ) from error
    tasks = range(first, last + 1, max(1, (last - first) // max(1, count - 1)))
    if len(tasks) != count or task not in tasks or last not in tasks or not _is_array(tasks, environment):
        raise InputError(
            f"--shard slurm needs an evenly spaced array, such as 0-9, 1-10 or 0-18:2; this is task {task} "
            f"of {count} between {first} and {last}. Give --shard I/N instead."
        )
    return Shard(tasks.index(task), count)


def _is_array(tasks: range, environment: Mapping[str, str]) -> bool:
    """Task 0 of the array 0,1,4 is told the same as task 0 of 0,2,4, so only Slurm can tell them apart."""
    if tasks.step == 1 or len(tasks) <= 2:
        return True
    with contextlib.suppress(KeyError, OSError, ValueError, subprocess.SubprocessError):
        command = ["squeue", "--noheader", "--array", "--states=all", "--format=%K"]
        command.append(f"--jobs={environment['SLURM_ARRAY_JOB_ID']}")
        listing = subprocess.run(command, capture_output=True, check=True, timeout=_SQUEUE_SECONDS).stdout
        if listed := set(map(int, listing.split())):
            return listed <= set(tasks)
    # For an array given as a list, this is 1.
    return environment.get("SLURM_ARRAY_TASK_STEP", str(tasks.step)) == str(tasks.step)
