"""Hold what the annealing works on, and record which photo answers for which goal.

Each goal that is shown is the duty of exactly one photo. A move may hand duties on, and every such
transfer is logged so that a refused move can be undone.
"""

from __future__ import annotations

from typing import NamedTuple

from missions.airspace.limits import Air
from missions.motion.course import Course
from missions.motion.timing import Timetable
from missions.see.records import View
from planner.arrays import Floats, Ints
from planner.kernels.records import NONE, Record, Records, layout
from planner.kernels.steps import step

SORTIE = layout(
    count=int,  # of its nodes
    payload=int,
    second_price=float,  # what a second of its flight costs
    spare_s=float,  # of its battery; while this is not negative, no move may make it so
    item_price=float,  # what a photo or a waypoint costs beside its time
    later_urgency=float,  # of all that its drone photographs on later sorties
    sharp_speed_per_m=float,
    fastest=float,  # no leg is quicker, so a photo that is sharp at this speed sets no limit
    at_corners=bool,  # whether photos are taken at waypoints alone
    hovers=bool,
    adds_photos=bool,
)
PHOTO_DUTIES = layout(
    sortie=int,  # NONE while the photo's number is free
    first=int,
    count=int,
    urgency=float,
    clock_s=float,  # about when it is taken
    opened=int,  # the last window that held it
    timed=int,  # the last window whose timing took it in
)
DUTY = layout(photo=int, before=int, after=int, group=int, weight=float, urgency=float)
"""This record is a goal in its photo's doubly linked list."""
WINDOW = layout(
    serial=int,
    sortie=int,
    lead=int,  # the first node that is timed with the window
    first=int,  # the window's first node, which is a waypoint
    end=int,  # one past its last node
    tail=int,  # one past the last node that is timed with it
    corners=int,
    riders=int,
    transfers=int,
    next_photo=int,
    photos=int,  # no photo has this number or a higher one
    start_s=float,  # about when the lead is reached
    waiting=float,  # the urgency of the photos that come after the tail
    seconds=float,  # the time of the trial that was priced last
    outside_cost=float,  # of the duties that the trial has handed to photos outside
)
"""This record is a few legs of one sortie, with the state of the trial that may replace them."""
SEAT = layout(place=float, moved=bool)
"""Where a rider is: the number of a corner of the trial, plus its share of the leg from there."""


class Trial(NamedTuple):
    """It holds a window's waypoints, and the other nodes that lie on the legs between them."""

    corners: Course
    changed: Ints
    """It says of each corner whether it is new or has moved."""
    heirs: Ints
    """It gives each old corner's number among the new ones, or NONE."""
    riders: Course
    seats: Records
    order: Ints
    course: Course
    timetable: Timetable
    transfers: Ints
    """Its rows hold a goal and the photo that it was taken from."""


class State(NamedTuple):
    """It holds some sorties, and the goals that they answer for."""

    air: tuple[Air]
    """The tuple keeps it from becoming a reference, for which its kernels would compile anew."""
    sight: View
    crafts: Records
    sorties: Records
    courses: Course
    """It has a row for each sortie, with room to grow."""
    photos: Course
    """It holds a copy of each photo's node, by the photo's number."""
    lists: Records
    duties: Records
    surplus: Floats
    """In each group, this much more weight is shown than was asked for."""
    window: Record
    trial: Trial
    rng: Record
    radius_m: float
    urgent: bool
    """It matters when each goal is shown."""


@step
def transfer_duty(state: State, goal: int, photo: int) -> None:
    """Make `goal` the duty of `photo`, or of NONE, in a way that can be undone."""
    window, log = state.window, state.trial.transfers
    log[window.transfers, 0], log[window.transfers, 1] = goal, state.duties[goal].photo
    window.transfers += 1
    _relink(state, goal, photo)


@step
def undo_transfers(state: State, kept: int) -> None:
    """Undo all but the first `kept` transfers of the trial."""
    window, log = state.window, state.trial.transfers
    while window.transfers > kept:
        window.transfers -= 1
        _relink(state, log[window.transfers, 0], log[window.transfers, 1])


@step
def _relink(state: State, goal: int, photo: int) -> None:
    duty, window = state.duties[goal], state.window
    if duty.photo == NONE:
        state.surplus[duty.group] += duty.weight
    else:
        old = state.lists[duty.photo]
        if duty.before == NONE:
            old.first = duty.after
        else:
            state.duties[duty.before].after = duty.after
        if duty.after != NONE:
            state.duties[duty.after].before = duty.before
        old.count -= 1
        old.urgency -= duty.urgency
        window.outside_cost -= duty.urgency * old.clock_s * (old.timed != window.serial)
    duty.photo = photo
    if photo == NONE:
        state.surplus[duty.group] -= duty.weight
    else:
        new = state.lists[photo]
        duty.before, duty.after = NONE, new.first
        if new.first != NONE:
            state.duties[new.first].before = goal
        new.first = goal
        new.count += 1
        new.urgency += duty.urgency
        window.outside_cost += duty.urgency * new.clock_s * (new.timed != window.serial)
