"""Every setting of a config, with its default, range and meaning."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

LONGEST_CYCLE = 600
MOST_PATHS = 1000
MOST_PERIODS = 288
MOST_DEMANDS = 32


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


class CycleSettings(Section):
    min: int | None = Field(None, ge=2, le=LONGEST_CYCLE)
    """Shortest common cycle in s. The default is 36, or the shortest that holds every junction's stages."""
    max: int | None = Field(None, ge=2, le=LONGEST_CYCLE)
    """Longest common cycle in s. The default is 120, or the nearest that the stages allow."""


class VarySettings(Section):
    """What a search may change besides the common cycle, the greens and the offsets."""

    cycles: bool = False
    """Choose which junctions share a cycle, which run twice in it, and which run alone."""
    order: bool = False
    """Choose the order of stages, and whether turns lead or lag."""
    skip: bool = False
    """Leave out a stage whose traffic also has green in another."""
    groups: tuple[tuple[str, ...], ...] = ()
    """Lists of junctions. Each list shares a cycle, which may differ from the common one."""
    half_cycle: tuple[str, ...] = ()
    """Junctions that run twice, with the same timings, in their group's cycle or the common one."""
    junctions: tuple[str, ...] | None = None
    """The only junctions to retime. The others keep the existing plan."""


class LongestRedSettings(Section):
    crossings: int | None = Field(None, ge=1, le=LONGEST_CYCLE)
    """Longest time in s for which a searched plan may show a pedestrian crossing no green."""
    vehicles: int | None = Field(None, ge=1, le=LONGEST_CYCLE)
    """The same for every other signalled link."""


class PedestrianSettings(Section):
    walking_speed: float = Field(1.2, ge=0.1, le=10)
    """In m/s. A crossing's green and the clearance after it last long enough to walk it at this speed."""
    start_time: float = Field(7.0, ge=0, le=60)
    """Seconds added to that, in which those waiting notice the green and step off."""


class AssignmentSettings(Section):
    dispersion: float = Field(0.1, ge=0, le=1000)
    """Logit α, per second of travel time."""
    perceived_delay: float = Field(1.0, ge=0.001, le=100)
    """What a second of delay at a stop line counts for in route choice, against a second of running."""
    max_paths: int = Field(8, ge=1, le=MOST_PATHS)
    """Paths found for each origin-destination pair."""
    max_detour: float | None = Field(None, ge=1)
    """Leave out found paths whose free-flow time exceeds this multiple of the pair's shortest."""
    reroute: bool = True
    """If false, given routes keep their flows, and other demand splits by free-flow time."""
    delay: Literal["analytic", "profile"] = "analytic"
    """Where route choice takes its uniform delay from. With `profile` it feels offsets."""
    solver: Literal["newton", "msa"] = "newton"
    """`msa` is the paper's method of successive averages."""
    tolerance: float = Field(0.005, gt=0, le=1000)
    """Newton stops when no path's flow is further than this from its logit share, in veh/h."""
    msa_tolerance: float = Field(1e-6, gt=0, le=1000)
    """κ of the paper's stopping rule, for `msa`."""
    max_iterations: int = Field(2000, ge=1, le=10_000_000)
    """Network loadings allowed in one solve."""
    feedback_tolerance: float = Field(0.05, gt=0, le=1000)
    """Flows must settle within this, in veh/h, against the capacities or profile delays they cause."""
    max_feedback_rounds: int = Field(100, ge=1, le=100_000)
    """Solves allowed for that."""


class ProfileSettings(Section):
    platoon_dispersion: float = Field(0.35, ge=0, le=10)
    """Robertson's α in F = 1/(1 + α·lag)."""
    travel_time_factor: float = Field(0.8, gt=0, le=2)
    """Robertson's β: a platoon's head takes this share of the free-flow time."""
    period_hours: float = Field(1.0, ge=0.01, le=24)
    """T, the hours over which random and oversaturation queues build."""
    random_delay: Literal["transyt", "hcm"] = "transyt"
    """`hcm` is the Highway Capacity Manual's form: none in light traffic, less behind a busy signal."""
    random_delay_factor: float = Field(1.0, ge=0.001, le=10)
    """Scales the random term 4v/T of that queue. Below 1, arrivals and departures are more regular."""
    follow_overloads: bool = False
    """Traffic beyond a stop line's capacity does not reach the next, and its delay counts until it clears."""
    spillback: bool = False
    """Queues take up road: a full link or bay holds up those behind it, in place of `costs.blocking`."""
    stop_shares: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field(
        (0, 0.20, 0.58, 0.67, 0.77, 0.84, 0.91, 0.94, 0.97, 0.99, 1), min_length=2, max_length=16
    )
    """The share of a full stop counted for waits of 0, 1, 2... s."""
    usable_storage: float = Field(0.75, gt=0, le=2)
    """The share of a link's storage beyond which its queue is taken to block back."""
    tolerance: float = Field(0.001, gt=0, le=1000)
    """Loops are iterated until arrivals move by less than this, in vehicles a cycle."""
    max_sweeps: int = Field(200, ge=1, le=100_000)
    """Sweeps of the network allowed for that."""


class CostSettings(Section):
    delay: float = Field(7.65, ge=0, le=1e9)
    """G, for each vehicle-hour of delay."""
    stops: float = Field(1.40, ge=0, le=1e9)
    """K, for each 100 stops."""
    blocking: float = Field(15.0, ge=0, le=1e9)
    """For each vehicle-hour queued beyond usable storage."""
    occupancy: dict[str, Annotated[float, Field(ge=0, le=10_000)]] = {}
    """People in a vehicle of each class, by which its delay counts. A class that is left out has 1."""


class Period(Section):
    """A part of the modelled time in which demand is steady."""

    name: str | None = None
    """Its label in results. The default is the minutes that it spans."""
    minutes: float = Field(ge=0.1, le=1440)
    """How long it lasts."""
    scale: float = Field(1.0, ge=0, le=1000)
    """Multiplies all demand in it."""


class WeightedDemand(Section):
    """One of several demands that a plan must serve."""

    name: str
    """Its label in results."""
    weight: float = Field(1.0, gt=0, le=1e9)
    """The index is the mean over the demands, by these weights."""
    scale: float = Field(1.0, ge=0, le=1000)
    """Multiplies its traffic."""
    traffic: str | None = None
    """A name under the network's `traffic`. The default is the network's own demand and routes."""
    actuated: bool = False
    """At actuated ring junctions, phases end once they have served their traffic, and pass the time on."""


class OptimizerSettings(Section):
    """Keys other than these belong to the optimiser named, and are in `model_extra`."""

    model_config = ConfigDict(extra="allow")

    name: str = "hybrid"
    """hybrid, de, ga, hs, hill-climb, mc, cmaes, or package.module:Class."""
    evaluations: int | None = Field(None, ge=1, le=1_000_000_000)
    """Plans scored in one run. The default grows with the network."""
    polish: bool = False
    """Finish with a hill climb, inside the budget."""
    start: str | None = None
    """A plan file to start from. The result is then never worse than that plan."""


class SumoSettings(Section):
    scenario: str
    """The .sumocfg that the network was imported from."""
    begin: float = 0.0
    """Start of the imported time window, in s of simulation time."""
    end: float | None = None
    """End of that window."""
    running_loss: float = Field(0.0, ge=0)
    """Seconds that the mean vehicle loses away from queues, by dawdling and by slowing for turns."""


class MicrosimSettings(Section):
    """The vehicle model, in which a run refines the plan that its optimiser has found."""

    roads: str
    """The file of lanes and trips that `import sumo` wrote."""
    runs: int | None = Field(None, ge=0, le=1_000_000)
    """Simulations in a run's refinement. The default falls with the scenario's size; 0 leaves it out."""


class Settings(Section):
    """A config file. Paths are as typed, relative to the file."""

    format: Literal[1] = 1
    """The version of the file format."""
    network: str = ""
    """The network file."""
    streets: str | None = None
    """A corridor file, from which the network is derived. Beside `network`, it only describes the streets."""
    utdf: str | None = None
    """The UTDF file that the streets were imported from, of which `export utdf` edits a copy."""
    existing_plan: str | None = None
    """The plan to beat, against which results are reported."""
    demand_scale: float = Field(1.0, ge=0, le=1000)
    """Multiplies all demand."""
    periods: tuple[Period, ...] = Field((), max_length=MOST_PERIODS)
    """Consecutive periods, each of which hands its queues to the next. They replace `period_hours`."""
    demands: tuple[WeightedDemand, ...] = Field((), max_length=MOST_DEMANDS)
    """Several demands for one plan to serve. Tables of links and paths show the first."""
    cycle: CycleSettings = CycleSettings()
    vary: VarySettings = VarySettings()
    longest_red: LongestRedSettings = LongestRedSettings()
    pedestrians: PedestrianSettings = PedestrianSettings()
    assignment: AssignmentSettings = AssignmentSettings()
    profiles: ProfileSettings = ProfileSettings()
    costs: CostSettings = CostSettings()
    optimizer: OptimizerSettings = OptimizerSettings()
    sumo: SumoSettings | None = None
    microsim: MicrosimSettings | None = None
