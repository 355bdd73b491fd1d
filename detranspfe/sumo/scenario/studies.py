"""A study is simulated in the scenario that it was imported from, or else in one built from its streets."""

from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.streets import Streets
from detranspfe.streets.lanes import lane_id
from detranspfe.sumo.programs.exporting import additional_text, programs_text
from detranspfe.sumo.scenario.building import checked_streets, scored_share
from detranspfe.sumo.scenario.programs import street_logics
from detranspfe.sumo.scenario.roadway import Roadway, sumo_ids


def streets_to_build(problem: Problem) -> Streets | None:
    return checked_streets(problem) if problem.streets and not problem.settings.sumo else None


def study_programs(problem: Problem, plan: Plan, program_id: str, actuated: bool = False) -> str:
    """The plan as an additional file for that scenario. Only a built one can be `actuated`."""
    if streets := streets_to_build(problem):
        return additional_text(street_logics(streets, problem.network, plan, program_id, actuated))
    return programs_text(problem.network, plan, program_id)


def simulated_flow(problem: Problem) -> float:
    """The veh/h that should be due in the window."""
    return problem.vehicle_flow * (scored_share(problem) if streets_to_build(problem) else 1.0)


def signal_ids(problem: Problem) -> dict[str, str]:
    """SUMO's id for each junction."""
    names = problem.network.junctions
    return sumo_ids(names) if streets_to_build(problem) else {name: name for name in names}


def model_lanes(problem: Problem) -> dict[str, str]:
    """The model's id for each of SUMO's lanes at a stop line, where the two differ."""
    if not (streets := streets_to_build(problem)):
        return {}
    roadway = Roadway(streets)
    return {
        roadway.lane_id(roadway.pieces[road.id][-1], place): lane_id(road, place)
        for road in streets.roads.values()
        for place in range(len(road.lanes))
    }
