"""Lost time in SUMO under the timings of a UTDF file and under ours, pretimed and actuated.

    python -m benchmarks.utdf_streets FILE.csv... [--seeds 11-13] [--jobs N] [--work DIR]

Each file is imported as it is, and again with `--actuated`. Plans and results stay in the work folder, so
remove a file's folder after changing the code.
"""

import argparse
import json
from pathlib import Path

import detranspfe
from detranspfe.cli.output.tables import print_table
from detranspfe.cpus import allocated_cpus


def compare(study: Path, actuated: bool, seeds: str, jobs: int) -> str:
    kept = study / f"{'actuated' if actuated else 'pretimed'}-{seeds}.json"
    if not kept.exists():
        found = detranspfe.validate_sumo(
            study / "config.yaml", study / "run", seeds, actuated=actuated, jobs=jobs
        )
        kept.write_text(json.dumps(found.as_dict()))
    figures = json.loads(kept.read_text())
    before, after = (figures[plan]["lost_time"] for plan in ("existing", "plan"))
    return f"{before:.1f} to {after:.1f} ({after / before - 1:+.0%})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--seeds", default="11-13")
    parser.add_argument("--jobs", type=int, default=allocated_cpus())
    parser.add_argument("--work", type=Path, default=Path("runs/utdf"))
    arguments, rows = parser.parse_args(), []
    for file in arguments.files:
        for for_actuated in (False, True):
            study = arguments.work / file.stem / ("actuated" if for_actuated else "plain")
            if not study.exists():
                detranspfe.import_utdf(file, study, actuated=for_actuated)
            detranspfe.run(study / "config.yaml", 0, study / "run", jobs=arguments.jobs)
            cells = [compare(study, actuated, arguments.seeds, arguments.jobs) for actuated in (False, True)]
            rows.append([file.stem, study.name, *cells])
    print_table(["file", "import", "pretimed", "actuated"], rows, "Seconds lost, the file's plan to ours")


if __name__ == "__main__":
    main()
