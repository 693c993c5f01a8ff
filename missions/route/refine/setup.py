"""Lay some trips of a routing out as the state that the annealing works on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from missions.motion.course import BEND, NODE, PHOTO, Course
from missions.motion.timing import make_timetable
from missions.route.refine.state import DUTY, PHOTO_DUTIES, SEAT, SORTIE, WINDOW, State, Trial
from missions.route.refine.window import MOST_CORNERS
from missions.route.routing import Routing
from missions.see.stops import build_incidence, row_numbers
from planner.arrays import Ints
from planner.kernels.records import NONE, RNG, Records, record

_SPARE_NODES = 60
"""A sortie's row has room for twice its nodes, and this many more."""


class Freedom(NamedTuple):
    """A `Freedom` says what refining may change, beside the bends between stops."""

    stops: bool = True
    """The path may leave the stops."""
    photos: bool = True
    """Photos may be moved, turned, added and dropped."""
    passing: bool = True
    """Photos may lie between waypoints, if they are taken on the move."""


class Part(NamedTuple):
    """A `Part` is some trips in one airspace that are annealed together, apart from the rest."""

    trips: Ints
    goals: Ints
    """`goals` are those that the part's photos answer for, or may take up."""
    owners: Ints
    """`owners` holds the shot that each of those goals is the duty of, or NONE."""
    share: float
    """The part may give up this share of the weight that the quotas can spare."""


def assign_duties(routing: Routing) -> Ints:
    """Return for each mark the nearest shot that shows it, under latency the earliest; or NONE."""
    scenario, shots = routing.scenario, routing.shots or ()
    shows = build_incidence([shot.shows for shot in shots], len(scenario.goals.points))
    rows = row_numbers(shows)
    stops = np.array([shot.stop for shot in shots], np.int64)[rows]
    rank = routing.clock[0][stops]
    if scenario.settings.objective != "latency":
        offsets = scenario.goals.points[shows.indices] - routing.stops.points[stops]
        rank = np.linalg.norm(offsets, axis=1)
    owners, order = np.full(shows.shape[1], NONE), np.argsort(-rank, kind="stable")
    owners[shows.indices[order]] = rows[order]
    return owners


def shots_of(routing: Routing, trips: Ints) -> Ints:
    """Return the numbers of the shots that `trips` take, in ascending order."""
    courses = [routing.timed[trip].timing.course for trip in trips]
    return np.concatenate([course["photo"][course["action"] == PHOTO] for course in courses])


def build_state(routing: Routing, part: Part, freedom: Freedom, seed: int) -> State:
    scenario, shots = routing.scenario, shots_of(routing, part.trips)
    goals, view = scenario.goals, scenario.sight.arrays
    if scenario.viewpoints_given:
        freedom = freedom._replace(photos=False)
    courses, urgent = (
        _lay_out_courses(routing, part.trips, freedom),
        scenario.settings.objective == "latency",
    )
    photos = courses["action"] == PHOTO
    courses["photo"][photos] = shots.searchsorted(courses["photo"][photos])
    duties = np.zeros(len(part.goals), DUTY)
    duties["photo"] = np.where(part.owners == NONE, NONE, shots.searchsorted(part.owners))
    duties["group"], duties["weight"] = goals.groups[part.goals], goals.weights[part.goals]
    duties["urgency"] = goals.urgency[part.goals] * urgent
    serves = np.ascontiguousarray(view.serves[:, part.goals])
    state = State(
        air=(routing.timed[part.trips[0]].base.airspace.arrays,),
        sight=view._replace(goals=view.goals[part.goals], serves=serves),
        crafts=np.array([routing.timed[trip].base.model.craft for trip in part.trips]),
        sorties=_describe_sorties(routing, part.trips, freedom),
        courses=courses,
        photos=np.zeros(courses.size, NODE),
        lists=np.zeros(courses.size, PHOTO_DUTIES),
        duties=duties,
        surplus=part.share * (goals.by_group(routing.covered) - goals.asked),
        window=record(WINDOW),
        trial=_blank_trial(courses.shape[1], len(duties)),
        rng=record(RNG),
        radius_m=float(scenario.radius_m),
        urgent=urgent,
    )
    state.rng["state"], state.window["photos"] = seed, len(shots)
    state.photos[: len(shots)], state.lists["sortie"] = courses[photos], NONE
    state.lists["sortie"][: len(shots)] = np.nonzero(photos)[0]
    _link_duties(duties, state.lists)
    return state


def _lay_out_courses(routing: Routing, trips: Ints, freedom: Freedom) -> Course:
    courses = [routing.timed[trip].timing.course for trip in trips]
    rows = np.zeros((len(courses), 2 * max(map(len, courses)) + _SPARE_NODES), NODE)
    for row, course in zip(rows, courses, strict=True):
        row[: len(course)] = course
    if not freedom.photos:
        rows["pinned"] |= rows["action"] == PHOTO
    if not freedom.stops:
        rows["pinned"] |= (rows["action"] == BEND) & (rows["photo"] != NONE)
    return rows


def _describe_sorties(routing: Routing, trips: Ints, freedom: Freedom) -> Records:
    sorties = np.zeros(len(trips), SORTIE)
    for sortie, trip in zip(sorties, trips.tolist(), strict=True):
        model = routing.timed[trip].base.model
        sortie["count"] = len(routing.timed[trip].timing.course)
        sortie["payload"] = routing.scenario.sight.payload_of(routing.trips[trip].vehicle)
        sortie["sharp_speed_per_m"] = np.inf if model.hovers else model.sharp_speed_per_m
        sortie["fastest"], sortie["hovers"] = model.fastest, model.hovers
        sortie["at_corners"], sortie["adds_photos"] = (
            model.hovers or not freedom.passing,
            freedom.photos,
        )
    return sorties


def _blank_trial(nodes: int, goals: int) -> Trial:
    return Trial(
        corners=np.zeros(MOST_CORNERS, NODE),
        changed=np.zeros(MOST_CORNERS, np.int64),
        heirs=np.zeros(MOST_CORNERS, np.int64),
        riders=np.zeros(nodes, NODE),
        seats=np.zeros(nodes, SEAT),
        order=np.zeros(nodes, np.int64),
        course=np.zeros(nodes, NODE),
        timetable=make_timetable(nodes),
        transfers=np.zeros((3 * goals + 8, 2), np.int64),
    )


def _link_duties(duties: Records, lists: Records) -> None:
    """Chain the goals of each photo into its list."""
    lists["first"] = duties["before"] = duties["after"] = NONE
    held = np.flatnonzero(duties["photo"] != NONE)
    held = held[np.argsort(duties["photo"][held], kind="stable")]
    owners = duties["photo"][held]
    same = owners[1:] == owners[:-1]
    duties["after"][held[:-1][same]] = held[1:][same]
    duties["before"][held[1:][same]] = held[:-1][same]
    lists["first"][owners[::-1]] = held[::-1]
    lists["count"] = np.bincount(owners, minlength=len(lists))
    lists["urgency"] = np.bincount(owners, duties["urgency"][held], len(lists))
