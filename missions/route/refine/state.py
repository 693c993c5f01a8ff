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
"""A `PHOTO_DUTIES` record heads the list of the goals that one photo answers for."""
DUTY = layout(photo=int, before=int, after=int, group=int, weight=float, urgency=float)
"""A `DUTY` record is a goal in its photo's doubly linked list."""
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
    photos=int,  # no photo has this number or a higher one
    start_s=float,  # about when the lead is reached
    waiting=float,  # the urgency of the photos that come after the tail
    seconds=float,  # the time of the trial that was priced last
    outside_cost=float,  # of the duties that the trial has handed to photos outside
)
"""A `WINDOW` record is a few legs of a sortie, with the state of the trial to replace them."""
SEAT = layout(place=float, moved=bool)
"""A `SEAT` places a rider by the number of a trial's corner, plus its share of the next leg."""


class Trial(NamedTuple):
    """A `Trial` is the copy of a window that a move changes.

    Its corners are the waypoints. Its riders are the other nodes, such as photos, which lie on the
    legs between them.
    """

    corners: Course
    changed: Ints
    """`changed` says of each corner whether it is new or has moved."""
    heirs: Ints
    """`heirs` holds each old corner's number among the new ones, or NONE."""
    riders: Course
    seats: Records
    order: Ints
    """`order` holds the numbers of the riders, in the order flown."""
    course: Course
    timetable: Timetable
    transfers: Ints
    """Each row of `transfers` holds a goal and the photo that it was taken from."""


class State(NamedTuple):
    """A `State` holds the sorties that are annealed together, and the goals they answer for."""

    air: tuple[Air]
    """The tuple keeps `air` from becoming a reference, for which its kernels would recompile."""
    sight: View
    crafts: Records
    sorties: Records
    courses: Course
    """`courses` has a row of nodes for each sortie, with room to grow."""
    photos: Course
    """`photos` holds a copy of each photo's node, by the photo's number."""
    lists: Records
    """`lists` holds each photo's `PHOTO_DUTIES`, by the photo's number."""
    duties: Records
    surplus: Floats
    """`surplus` holds for each group how much more weight is shown than was asked for."""
    window: Record
    trial: Trial
    rng: Record
    radius_m: float
    urgent: bool
    """`urgent` says whether it matters when each goal is shown, as it does under latency."""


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
    """Move a goal to the list of `photo`, and update the surplus and the outside cost."""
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
