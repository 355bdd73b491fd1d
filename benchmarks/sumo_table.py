"""Lost time in SUMO under the shipped plans, SUMO's own two tools, and our plans.

    python -m benchmarks.sumo_table FILE.sumocfg... [--seeds 11-13] [--jobs N] [--work DIR]

Our plans come from the commands that a user types, with no setting changed but re-routing. SUMO's tools need
routed vehicles, so they are given the routes driven under the shipped plans. Finished simulations are kept in
the work folder, and are not run again for the same programs.
"""

import argparse
import shutil
import subprocess
import sys
import time
from pathlib import Path

import sumo
import sumolib

from benchmarks.sumo_runs import Runs
from detranspfe.cli.output.tables import print_table
from detranspfe.cpus import allocated_cpus
from detranspfe.experiment.seeds import listed_seeds
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.text.xml_stream import read_elements
from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.trials import Trial
from detranspfe.sumo.simulation.verdicts import Verdict


def python(*arguments: object) -> None:
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)


class Study:
    """One scenario. Each method that makes programs returns their file."""

    def __init__(self, path: Path, folder: Path, seeds: list[int], jobs: int) -> None:
        self.folder, self.seeds, self.jobs = folder.resolve(), seeds, jobs
        self.project = self.folder / "project"
        shutil.rmtree(self.project, ignore_errors=True)
        started = time.perf_counter()
        python("-m", "detranspfe", "import", "sumo", path, "--out", self.project)
        print(f"{folder.name}: import took {time.perf_counter() - started:.0f} s", file=sys.stderr)
        self.problem = load_problem(self.project / "config.yaml")
        self.runs = Runs(self.problem, self.folder)
        self.testbed = self.runs.testbed
        self.scenario = self.testbed.scenario
        [self.net] = self.scenario.files("net-file")

    def ours(self, reroute: bool) -> Path:
        config, run = self.project / "config.yaml", self.project / f"reroute-{reroute}"
        started = time.perf_counter()
        options = ["--out", run, "--jobs", self.jobs, "--set", f"assignment.reroute={reroute}"]
        python("-m", "detranspfe", "run", config, *options)
        print(f"{self.folder.name}: run took {time.perf_counter() - started:.0f} s", file=sys.stderr)
        python("-m", "detranspfe", "export", "sumo", config, run / "best-plan.yaml", "--out", run / "add.xml")
        return run / "add.xml"

    def coordinator(self) -> Path:
        files = self.scenario.files("additional-files")
        own = [path for path in files if any(element.tag == "tlLogic" for element in read_elements(path))]
        return self._tool("tlsCoordinator", *(["-a", own[-1]] if own else []))

    def cycle_adaptation(self) -> Path:
        """The tool fails on a signal with shared or unused indices, so it is told to skip those."""
        assert self.problem.settings.sumo
        net = sumolib.net.readNet(str(self.net), withPedestrianConnections=True)
        indices = {tls.getID(): sorted(c[2] for c in tls.getConnections()) for tls in net.getTrafficLights()}
        skipped = [name for name, own in indices.items() if own != list(range(len(own)))]
        begin = self.problem.settings.sumo.begin
        return self._tool("tlsCycleAdaptation", "-b", begin, f"--skip={','.join(skipped)}")

    def _tool(self, name: str, *options: object) -> Path:
        routes, programs = self.folder / "driven" / "routes.xml", self.folder / f"{name}.add.xml"
        if not routes.exists():
            routes.parent.mkdir(exist_ok=True)
            outputs = {"vehroute-output": routes.name, "vehroute-output.last-route": "true"}
            outputs |= {"vehroute-output.sorted": "true", "vehroute-output.intended-depart": "true"}
            run_once(self.testbed, Trial(0, options=outputs, keep_outputs_in=routes.parent))
        script = Path(sumo.SUMO_HOME, "tools", f"{name}.py")
        python(script, "-n", self.net, "-r", routes, "-o", programs, *options)
        return programs

    def verdict(self, programs: Path | None = None) -> Verdict:
        text = programs.read_text() if programs else ""
        self.runs.simulate([text], self.seeds, self.jobs)
        return self.runs.verdict(text, self.seeds)


def print_verdicts(study: Study) -> None:
    verdicts = {
        "shipped plans": study.verdict(),
        "tlsCoordinator.py": study.verdict(study.coordinator()),
        "tlsCycleAdaptation.py": study.verdict(study.cycle_adaptation()),
    }
    for reroute, word in ((True, "on"), (False, "off")):
        default = " (as imported)" * (reroute == study.problem.settings.assignment.reroute)
        verdicts[f"ours, re-routing {word}{default}"] = study.verdict(study.ours(reroute))
    rows = []
    for name, verdict in verdicts.items():
        change = verdict.lost_time / verdicts["shipped plans"].lost_time - 1
        figures = (verdict.lost_time, verdict.spread or 0, verdict.teleports, verdict.not_inserted)
        rows.append([name, f"{change:+.0%}", *(f"{figure:.1f}" for figure in figures)])
    header = ["programs", "change", "lost time, s", "sd", "teleports", "never inserted"]
    print_table(header, rows, f"{study.folder.name}, {len(study.seeds)} seeds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenarios", type=Path, nargs="+", help="each is named after its folder")
    parser.add_argument("--seeds", default="11-13")
    parser.add_argument("--jobs", type=int, default=allocated_cpus())
    parser.add_argument("--work", type=Path, default=Path("runs/sumo"))
    arguments = parser.parse_args()
    for path in arguments.scenarios:
        folder = arguments.work / path.resolve().parent.name
        print_verdicts(Study(path, folder, list(listed_seeds(arguments.seeds)), arguments.jobs))


if __name__ == "__main__":
    main()
