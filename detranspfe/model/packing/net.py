"""Packs a problem into the arrays that kernels read."""

from itertools import pairwise

import numpy as np

from detranspfe.kernels.arrays import Constants, Lanes, Links, Net, Signals, StopShares
from detranspfe.kernels.runtime.look_up import ENTRIES
from detranspfe.kernels.runtime.structs import new_table
from detranspfe.kernels.stop_lines.greens import UNKNOWN
from detranspfe.model.packing.choices import Choices
from detranspfe.model.packing.congestion import pack_congestion, usual_occupancy
from detranspfe.model.packing.feeds import pack_feeds
from detranspfe.model.packing.numbering import ENTRY, Numbering, sparse, starts
from detranspfe.model.packing.windows import (
    ALWAYS,
    Window,
    green_windows,
    on_whole_seconds,
    protected_windows,
)
from detranspfe.network.elements import Link
from detranspfe.network.problem import Problem
from detranspfe.network.settings import Settings

_HEAD_START = 0.5  # of a vehicle for each; the rest goes in the time that the queue behind takes to move up


def pack(problem: Problem, numbering: Numbering, choices: Choices, like: Net | None = None) -> Net:
    """`like` is the same problem with other stages. It lends all that does not depend on them."""
    junctions = [*problem.network.junctions.values(), None]
    green, protected = [], []
    for link, index, signalled in zip(
        numbering.links, numbering.link_junction, numbering.is_signalled, strict=True
    ):
        junction = junctions[index] if signalled else None
        green.append(on_whole_seconds(junction, green_windows(junction, link)) if junction else [ALWAYS])
        protected.append(
            on_whole_seconds(junction, protected_windows(junction, link))
            if junction and link.gives_way
            else []
        )
    links = like.links if like else _pack_links(numbering)
    lanes = _pack_lanes(numbering, problem.settings, green, usual_occupancy(problem))
    feeds = like.feeds if like else pack_feeds(numbering, problem.settings.profiles)
    return Net(
        constants=_pack_constants(problem.settings),
        stop_shares=_pack_stop_shares(problem.settings.profiles.stop_shares),
        signals=_pack_signals(problem, numbering, green, protected),
        links=links,
        lanes=lanes,
        choice=like.choice if like else choices.pack(links, lanes),
        feeds=feeds,
        congestion=like.congestion if like else pack_congestion(problem, numbering, lanes, feeds),
    )


def _pack_constants(settings: Settings) -> Constants:
    assignment, profiles = settings.assignment, settings.profiles
    return Constants(
        dispersion=assignment.dispersion * assignment.perceived_delay,
        use_averages=assignment.solver == "msa",
        profile_delay=assignment.delay == "profile",
        flow_tolerance=assignment.tolerance,
        averages_tolerance=assignment.msa_tolerance,
        max_iterations=assignment.max_iterations,
        feedback_tolerance=assignment.feedback_tolerance,
        max_feedback_rounds=assignment.max_feedback_rounds,
        period_hours=sum(period.minutes / 60 for period in settings.periods) or profiles.period_hours,
        hcm=profiles.random_delay == "hcm",
        random_delay_factor=profiles.random_delay_factor,
        follow_overloads=profiles.follow_overloads,
        profile_tolerance=profiles.tolerance,
        max_passes=profiles.max_sweeps,
        keep_profiles=profiles.spillback or bool(settings.costs.occupancy),
    )


def _pack_stop_shares(shares: tuple[float, ...]) -> StopShares:
    """One piece if its table can hold all the lines. Otherwise each holds some, and is zero in the rest."""
    lines = [(round(a - (b - a) * w, 12), round(b - a, 12)) for w, (a, b) in enumerate(pairwise(shares))]
    lines.append(lines[-1])
    distinct = list(dict.fromkeys(lines))
    room = ENTRIES if len(distinct) <= ENTRIES else ENTRIES - 1
    pieces = [distinct[first : first + room] for first in range(0, len(distinct), room)]
    line, intercept, slope = (new_table(len(pieces), np.float32) for _ in range(3))
    for piece, held in enumerate(pieces):
        line[piece, : len(lines)] = [held.index(own) if own in held else room for own in lines]
        intercept[piece, : len(held)], slope[piece, : len(held)] = zip(*held, strict=True)
    return StopShares(len(shares) - 1, len(pieces), line, intercept, slope)


def _pack_signals(
    problem: Problem, numbering: Numbering, green: list[list[Window]], protected: list[list[Window]]
) -> Signals:
    stage_start = problem.space.first_stage
    windows, first_stage, sneakers = [], [], []
    for link, junction, own, right_of_way in zip(
        numbering.links, numbering.link_junction, green, protected, strict=True
    ):
        windows += own + right_of_way
        first_stage += [stage_start[junction]] * (len(own) + len(right_of_way))
        clearing = link.gives_way.sneakers if link.gives_way else 0.0
        # Where right of way follows, those who wait inside still give the queue a start.
        lagging = _HEAD_START * problem.settings.profiles.spillback
        shares = [
            1.0 if w.ends_unprotected else lagging * (w not in right_of_way) for w in own + right_of_way
        ]
        sneakers += [clearing * share for share in shares]
    green_start = starts(len(own) + len(more) for own, more in zip(green, protected, strict=True))
    has_rings = [bool(junction.phases) for junction in problem.network.junctions.values()] + [False]
    most_windows = [max(len(own), len(more)) for own, more in zip(green, protected, strict=True)]
    return Signals(
        junctions=len(problem.network.junctions),
        stage_start=stage_start,
        runs=[1 + junction.double_cycle for junction in problem.network.junctions.values()] + [1],
        opens_stage=np.add(first_stage, [window.opens_stage for window in windows]),
        opens_lag=[window.opens_lag for window in windows],
        closes_stage=np.add(first_stage, [window.closes_stage for window in windows]),
        closes_lag=[window.closes_lag for window in windows],
        closes_next_cycle=[window.closes_next_cycle for window in windows],
        sneakers=sneakers,
        green_start=green_start,
        protected_start=green_start[:-1] + [len(own) for own in green],
        may_overlap=np.take(has_rings, numbering.link_junction) & np.greater(most_windows, 1),
    )


def _gap_parameters(link: Link) -> tuple[float, float]:
    """The rate of entry with no opposition, and the gap that lets no vehicle in."""
    if link.gives_way and link.gives_way.flow:
        return link.gives_way.flow / 3600, 0.0
    if not link.gives_way or not link.gives_way.to or not link.saturation_flow:
        return 0.0, 0.0
    follow_up = link.gives_way.follow_up or 3600 / link.saturation_flow
    return 1 / follow_up, max(0.0, link.gives_way.critical_gap - follow_up / 2)


def _places_aside(link: Link) -> float:
    """The last of its sneakers still stands in the way of the lane."""
    return max(0.0, link.gives_way.sneakers - 1) if link.gives_way and _gap_parameters(link)[0] else 0.0


def _pack_links(numbering: Numbering) -> Links:
    links = numbering.links
    foes = [
        [numbering.link_index[foe] for foe in link.gives_way.to] if link.gives_way else [] for link in links
    ]
    gaps = [_gap_parameters(link) for link in links]
    return Links(
        count=len(links),
        junction=numbering.link_junction,
        saturation_flow=[link.saturation_flow or 0.0 for link in links],
        gap_rate=[rate for rate, _ in gaps],
        gap_time=[time for _, time in gaps],
        lane_start=starts(map(len, numbering.lanes_of_link)),
        lane=[lane for lanes in numbering.lanes_of_link for lane in lanes],
        foe_start=starts(map(len, foes)),
        foe=[foe for own in foes for foe in own],
        flow=sparse([dict.fromkeys(turns, 1.0) for turns in numbering.turns_into]),
    )


def _pack_lanes(
    numbering: Numbering, settings: Settings, green: list[list[Window]], occupancy: float
) -> Lanes:
    links, costs = numbering.links, settings.costs
    members = [member for users in numbering.members for member in users]
    is_plain, is_coupled, storage = [], [], []
    for users in numbering.members:
        own = [links[index] for index, _ in users]
        plain = all(not links[index].gives_way and green[index] == green[users[0][0]] for index, _ in users)
        is_plain.append(plain)
        is_coupled.append(not plain or len({link.saturation_flow for link in own}) > 1)
        given = [link.storage * settings.profiles.usable_storage for link in own if link.storage is not None]
        storage.append(min(given, default=UNKNOWN))
    blocking_weight = np.array(
        [max(links[i].blocking_weight for i, _ in users) for users in numbering.members]
    )
    burstiness = np.array([max(links[i].burstiness for i, _ in users) for users in numbering.members])
    flows = [
        {turn: share for link, share in users for turn in numbering.turns_into[link]}
        for users in numbering.members
    ]
    return Lanes(
        count=len(numbering.members),
        junction=[numbering.link_junction[users[0][0]] for users in numbering.members],
        is_free=numbering.is_free,
        is_plain=is_plain,
        any_coupled=any(is_coupled),
        member_start=starts(map(len, numbering.members)),
        member_link=[link for link, _ in members],
        member_share=[share for _, share in members],
        member_aside=[
            _places_aside(links[link]) * (len(users) > 1 and settings.profiles.spillback)
            for users in numbering.members
            for link, _ in users
        ],
        member_delay_cost=[costs.delay * occupancy * links[link].delay_weight for link, _ in members],
        member_stop_cost=[costs.stops / 100 * links[link].stop_weight for link, _ in members],
        usable_storage=storage,
        blocking_cost=costs.blocking * blocking_weight,
        burstiness=burstiness,
        flow=sparse(flows),
        entering=sparse(
            [
                {turn: share for turn, share in row.items() if numbering.turns[turn][0] == ENTRY}
                for row in flows
            ]
        ),
    )
