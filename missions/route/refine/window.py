"""Take a few legs out of a sortie as a trial, price them by the flight model, and put them back."""

from __future__ import annotations

from missions.airspace.limits import is_flyable
from missions.motion.course import BEND, PHOTO, Course
from missions.motion.timing import time_course
from missions.route.refine.state import State
from planner.kernels.records import NONE, Record, below
from planner.kernels.steps import inline_step, step

MOST_CORNERS = 8
MOST_NEW_PHOTOS = 8


@inline_step
def open_window(state: State) -> None:
    """Choose three legs round a random node. A leg on either side is timed with them."""
    window, total = state.window, 0
    for sortie in state.sorties:
        total += sortie.count
    node, window.sortie = below(state.rng, total), 0
    while node >= state.sorties[window.sortie].count:
        node -= state.sorties[window.sortie].count
        window.sortie += 1
    nodes, count = state.courses[window.sortie], state.sorties[window.sortie].count
    window.serial += 1
    window.first = _bend_before(nodes, _bend_before(nodes, node + 1))
    window.lead = _bend_before(nodes, window.first)
    last = window.first
    for _ in range(3):
        last = _bend_after(nodes, count, last)
    window.end = _end_of_place(nodes, count, last)
    window.tail = _end_of_place(nodes, count, _bend_after(nodes, count, last))
    for i in range(window.lead, window.tail):
        if nodes[i].action == PHOTO:
            state.lists[nodes[i].photo].timed = window.serial
            if window.first <= i < window.end:
                state.lists[nodes[i].photo].opened = window.serial
    window.waiting = state.sorties[window.sortie].later_urgency
    for i in range(window.tail, count if state.urgent else 0):
        if nodes[i].action == PHOTO:
            window.waiting += state.lists[nodes[i].photo].urgency


@step
def _bend_before(nodes: Course, node: int) -> int:
    node = max(node - 1, 0)
    while nodes[node].action != BEND:
        node -= 1
    return node


@step
def _bend_after(nodes: Course, count: int, node: int) -> int:
    """Return the next bend, or `node` itself if that is the last."""
    for i in range(node + 1, count):
        if nodes[i].action == BEND:
            return i
    return node


@step
def _end_of_place(nodes: Course, count: int, bend: int) -> int:
    """Return the index after the last node that is in the same place as a bend."""
    end = bend + 1
    while end < count and nodes[end].action != BEND and same_place(nodes[end], nodes[bend]):
        end += 1
    return end


@inline_step
def same_place(a: Record, b: Record) -> bool:
    return bool((a.x == b.x) & (a.y == b.y) & (a.z == b.z))


@step
def load_trial(state: State) -> None:
    """Make the trial a copy of the window."""
    window, trial, nodes = state.window, state.trial, state.courses[state.window.sortie]
    window.corners = window.riders = window.transfers = 0
    window.outside_cost = 0.0
    start = end = nodes[window.first]
    for i in range(window.first, window.end):
        node = nodes[i]
        if node.action == BEND:
            start, end = node, nodes[_bend_after(nodes, window.end, i)]
            trial.corners[window.corners] = node
            trial.changed[window.corners], trial.heirs[window.corners] = False, window.corners
            window.corners += 1
        else:
            seat = trial.seats[window.riders]
            seat.place, seat.moved = window.corners - 1, False
            if not same_place(node, start):
                seat.place += min(max(share_along(start, end, node), 1e-9), 1 - 1e-9)
            trial.riders[window.riders], trial.order[window.riders] = node, window.riders
            window.riders += 1


@inline_step
def share_along(start: Record, end: Record, point: Record) -> float:
    """Return the share of the line from `start` to `end` at which it is nearest to `point`."""
    dx, dy, dz = end.x - start.x, end.y - start.y, end.z - start.z
    along = (point.x - start.x) * dx + (point.y - start.y) * dy + (point.z - start.z) * dz
    return float(along / (dx * dx + dy * dy + dz * dz + 1e-18))


@step
def seat_rider(state: State, rider: int, place: float) -> None:
    """Put a rider at `place`. Only a rider that is there already may be at a pinned corner."""
    trial = state.trial
    node, corner = trial.riders[rider], int(place)
    start, share = trial.corners[corner], place - corner
    end = trial.corners[corner + (share > 0)]
    x, y = start.x + share * (end.x - start.x), start.y + share * (end.y - start.y)
    z = start.z + share * (end.z - start.z)
    trial.seats[rider].place = place
    if abs(x - node.x) + abs(y - node.y) + abs(z - node.z) > 1e-7 or share == 0:
        trial.seats[rider].moved |= (x != node.x) | (y != node.y) | (z != node.z)
        node.x, node.y, node.z = x, y, z


@inline_step
def legs_are_flyable(state: State) -> bool:
    """Tell whether each leg that the trial has changed keeps the limits."""
    corners, changed = state.trial.corners, state.trial.changed
    for i in range(state.window.corners - 1):
        a, b = corners[i], corners[i + 1]
        if (changed[i] | changed[i + 1]) and not is_flyable(
            state.air[0], a.x, a.y, a.z, b.x, b.y, b.z
        ):
            return False
    return True


@step
def price_trial(state: State) -> float:
    """Return the cost of the trial together with the legs on either side of it."""
    window, trial, sortie = state.window, state.trial, state.sorties[state.window.sortie]
    count = _write_course(state)
    seconds = time_course(state.crafts[window.sortie], trial.course, count, trial.timetable)
    window.seconds = seconds
    cost = (sortie.second_price + window.waiting) * seconds + sortie.item_price * count
    for i in range(count if state.urgent else 0):
        if trial.course[i].action == PHOTO:
            time_s = window.start_s + trial.timetable.marks[i].time_s
            cost += state.lists[trial.course[i].photo].urgency * time_s
    return float(cost + window.outside_cost)


@inline_step
def set_window_clock(state: State) -> float:
    """Tie the window, which was just priced, to the mission's clock. Return its photos' urgency."""
    window, trial, urgency = state.window, state.trial, 0.0
    for i in range(_write_course(state)):
        if trial.course[i].action == PHOTO:
            duties = state.lists[trial.course[i].photo]
            window.start_s = duties.clock_s - trial.timetable.marks[i].time_s
            urgency += duties.urgency
    return urgency


@step
def _write_course(state: State) -> int:
    """Write out the trial between its lead and its tail, without photos that have no duty."""
    window, trial, nodes = state.window, state.trial, state.courses[state.window.sortie]
    order, seats = trial.order, trial.seats
    for i in range(1, window.riders):
        rider, j = order[i], i
        while j > 0 and seats[order[j - 1]].place > seats[rider].place:
            order[j] = order[j - 1]
            j -= 1
        order[j] = rider
    count, rank = 0, 0
    for i in range(window.lead, window.first):
        trial.course[count] = nodes[i]
        count += 1
    for corner in range(window.corners):
        trial.course[count] = trial.corners[corner]
        count += 1
        while rank < window.riders and seats[order[rank]].place < corner + 1:
            node = trial.riders[order[rank]]
            if node.action != PHOTO or state.lists[node.photo].count:
                trial.course[count] = node
                count += 1
            rank += 1
    for i in range(window.end, window.tail):
        trial.course[count] = nodes[i]
        count += 1
    return count


@inline_step
def has_room(state: State) -> bool:
    """Tell whether any trial of this window would fit into the sortie's row."""
    count = state.sorties[state.window.sortie].count
    return bool(count + MOST_CORNERS + MOST_NEW_PHOTOS <= state.courses.shape[1])


@inline_step
def keep_trial(state: State) -> None:
    """Put the trial in the window's place."""
    window, trial, sortie = state.window, state.trial, state.sorties[state.window.sortie]
    nodes, count = state.courses[window.sortie], _write_course(state)
    growth = count - (window.tail - window.lead)
    for k in range(sortie.count - window.tail if growth else 0):
        i = sortie.count - 1 - k if growth > 0 else window.tail + k
        nodes[i + growth] = nodes[i]
    for i in range(count):
        nodes[window.lead + i] = trial.course[i]
    sortie.count += growth
    for rider in range(window.riders):
        node = trial.riders[rider]
        if node.action == PHOTO:
            state.photos[node.photo] = node
            state.lists[node.photo].sortie = (
                window.sortie if state.lists[node.photo].count else NONE
            )
            window.photos = max(window.photos, node.photo + 1)
