"""Make the annealing's moves. Each changes the trial's corners or a photo, or returns False."""

from __future__ import annotations

from math import cos, exp, inf, log, pi, sin, sqrt

from missions.airspace.limits import limits_at
from missions.motion.course import PHOTO
from missions.route.refine.cover import (
    add_photo,
    cover_again,
    gather_duties,
    lens_of,
    slide_into_view,
)
from missions.route.refine.state import State
from missions.route.refine.window import seat_rider, share_along
from missions.see.points import distance_between
from missions.see.view import heights_in_cone, in_cone
from planner.kernels.records import NONE, Record, below, uniform
from planner.kernels.steps import inline_step, step

_SHORTEST_STEP, _LONGEST_STEP = 0.002, 0.7
"""Steps lie between these shares of the radius of sight, evenly on a logarithmic scale."""
_OFF_CORNER = 1e-6
_HAIR_M = 1e-5


@step
def _draw_step_m(state: State) -> float:
    spread = log(_LONGEST_STEP / _SHORTEST_STEP)
    return state.radius_m * _SHORTEST_STEP * exp(spread * uniform(state.rng))


@step
def _draw_corner(state: State) -> int:
    """Return a corner between the window's ends that is free to move, or NONE."""
    corner = 1 + below(state.rng, max(state.window.corners - 2, 0))
    free = corner < state.window.corners - 1 and not state.trial.corners[corner].pinned
    return corner if free else NONE


@inline_step
def _has_free_pair(state: State) -> bool:
    """Tell whether the trial has two corners between its ends, and both are free to move."""
    corners = state.trial.corners
    return bool(state.window.corners == 4 and not (corners[1].pinned | corners[2].pinned))


@inline_step
def _move_towards(node: Record, other: Record, metres: float) -> None:
    share = min(metres / (distance_between(node, other) + 1e-9), 0.95)
    node.x += share * (other.x - node.x)
    node.y += share * (other.y - node.y)
    node.z += share * (other.z - node.z)


@step
def _displace(state: State, corner: int, step_m: float) -> bool:
    """Move a corner in any direction, or along one of its legs, which leaves that leg's line."""
    corners, rng = state.trial.corners, state.rng
    node, before, after, way = (
        corners[corner],
        corners[corner - 1],
        corners[corner + 1],
        uniform(rng),
    )
    if way < 0.3:
        _move_towards(node, before if way < 0.15 else after, step_m * (2 * uniform(rng) - 1))
    elif way < 0.4:
        node.z += step_m * (uniform(rng) - 0.5)
    else:
        bearing = 2 * pi * uniform(rng)
        node.x += step_m * sin(bearing)
        node.y += step_m * cos(bearing)
        if way < 0.6:
            node.z += step_m * (uniform(rng) - 0.5)
        elif way < 0.75:  # towards the even slope between its neighbours
            run_in, run_out = distance_between(node, before), distance_between(node, after)
            even = (before.z * run_out + after.z * run_in) / (run_in + run_out + 1e-9)
            node.z += min(max(even - node.z, -step_m), step_m)
    return _keep_in_band(state, corner)


@step
def _keep_in_band(state: State, corner: int) -> bool:
    """Bring a moved corner between the floor and the ceiling, to a height that shows its duties.

    Return False if no drone may be over that place.
    """
    trial, lens = state.trial, lens_of(state, state.window.sortie)
    node, low, high = trial.corners[corner], -inf, inf
    trial.changed[corner] = True
    floor, ceiling = limits_at(state.air[0], node.x, node.y)
    for rider in range(state.window.riders):
        place = trial.seats[rider].place
        if place != int(place) or trial.heirs[int(place)] != corner:
            continue
        goal = state.lists[trial.riders[rider].photo].first
        while goal != NONE:
            lowest, highest = heights_in_cone(lens, node, state.sight.goals[goal])
            lowest, highest = max(low, floor, lowest), min(high, ceiling, highest)
            if lowest <= highest:
                low, high = lowest, highest
            goal = state.duties[goal].after
    node.z = min(max(node.z, low, floor), high, ceiling)
    return floor <= ceiling


@inline_step
def shift_corner(state: State) -> bool:
    corner = _draw_corner(state)
    return corner != NONE and _displace(state, corner, _draw_step_m(state))


@inline_step
def shift_leg(state: State) -> bool:
    """Move both ends of the middle leg: together, or each along its other leg."""
    if not _has_free_pair(state):
        return False
    corners, rng, step_m = state.trial.corners, state.rng, _draw_step_m(state)
    if uniform(rng) < 0.5:
        _move_towards(corners[1], corners[0], step_m * (2 * uniform(rng) - 1))
        _move_towards(corners[2], corners[3], step_m * (2 * uniform(rng) - 1))
    else:
        bearing, rise_m = 2 * pi * uniform(rng), step_m * (uniform(rng) - 0.5) * below(rng, 2)
        for node in (corners[1], corners[2]):
            node.x += step_m * sin(bearing)
            node.y += step_m * cos(bearing)
            node.z += rise_m
    return _keep_in_band(state, 1) and _keep_in_band(state, 2)


@inline_step
def remove_corner(state: State) -> bool:
    """Remove a corner. Half of the time a neighbour moves to make up for it."""
    corner = _draw_corner(state)
    if corner == NONE:
        return False
    paired = _has_free_pair(state) and uniform(state.rng) < 0.5
    _delete_corner(state, corner)
    return not paired or _displace(state, 1, _draw_step_m(state))


@inline_step
def merge_corners(state: State) -> bool:
    """Replace two corners with one: between them, or where their outer legs would meet."""
    if not _has_free_pair(state):
        return False
    corners = state.trial.corners
    a, b, c, d = corners[0], corners[1], corners[2], corners[3]
    if uniform(state.rng) < 0.5:
        _move_towards(b, c, uniform(state.rng) * distance_between(b, c))
    else:
        cross = (b.x - a.x) * (d.y - c.y) - (b.y - a.y) * (d.x - c.x)
        onward = ((c.x - a.x) * (d.y - c.y) - (c.y - a.y) * (d.x - c.x)) / cross
        if not 0.5 < onward < 4:
            return False
        b.x, b.y, b.z = a.x + onward * (b.x - a.x), a.y + onward * (b.y - a.y), (b.z + c.z) / 2
    _delete_corner(state, 2)
    state.trial.heirs[2] = 1 if state.sorties[state.window.sortie].at_corners else NONE
    return _keep_in_band(state, 1)


@step
def _delete_corner(state: State, corner: int) -> None:
    trial = state.trial
    state.window.corners -= 1
    for i in range(corner, state.window.corners):
        trial.corners[i] = trial.corners[i + 1]
        trial.heirs[i + 1] = i
    trial.heirs[corner], trial.changed[corner] = NONE, True


@inline_step
def insert_corner(state: State) -> bool:
    """Bend a leg: at one of its photos, anywhere, or close to its end so as to share a turn."""
    window, trial, rng = state.window, state.trial, state.rng
    place, rider = uniform(rng) * (window.corners - 1), below(rng, 2 * window.riders)
    on_photo = rider < window.riders and trial.seats[rider].place % 1 > 0
    if on_photo:
        place = trial.seats[rider].place
    leg = int(place)
    if leg >= window.corners - 1 or trial.corners[leg].rigid:
        return False
    for i in range(window.corners - 1, leg - 1, -1):
        trial.corners[i + 1] = trial.corners[i]
        trial.heirs[i] = i + (i > leg)
    trial.changed[window.corners] = False
    window.corners += 1
    node, end = trial.corners[leg + 1], trial.corners[leg + 2]
    node.pinned, node.photo = False, NONE
    _move_towards(node, end, (place - leg) * distance_between(node, end))
    if on_photo:  # It rides on the new corner, which is given an old number of its own.
        trial.seats[rider].place, trial.heirs[window.corners - 1] = window.corners - 1, leg + 1
    neighbour = leg + 2 * below(rng, 2)
    also = 0 < neighbour < window.corners - 1 and not trial.corners[neighbour].pinned
    step_m = _draw_step_m(state)
    if also and uniform(rng) < 0.5 and not _displace(state, neighbour, step_m):
        return False
    return _displace(state, leg + 1, step_m)


@inline_step
def reseat_riders(state: State) -> bool:
    """Carry the riders over to the changed legs. Return False if one has no place left."""
    trial, at_corners = state.trial, state.sorties[state.window.sortie].at_corners
    for rider in range(state.window.riders):
        node, place = trial.riders[rider], trial.seats[rider].place
        heir = trial.heirs[int(place)]
        if heir != NONE and (node.pinned or place % 1 == 0):
            seat_rider(state, rider, heir + place % 1)
            continue
        place = _nearest_place(state, node, place)
        if place < 0:
            return False
        seat_rider(state, rider, place)
        if trial.seats[rider].moved and not at_corners:
            slide_into_view(state, rider)
    return True


@step
def _nearest_place(state: State, node: Record, usual: float) -> float:
    """Return the place for a photo that is nearest to `node`, and on a tie to `usual`; or -1."""
    corners, best, best_m = state.trial.corners, -1.0, inf
    at_corners = state.sorties[state.window.sortie].at_corners
    for i in range(state.window.corners - (not at_corners)):
        start, end = corners[i], corners[i + (not at_corners)]
        share = min(max(share_along(start, end, node), _OFF_CORNER), 1 - _OFF_CORNER)
        share = 0.0 if at_corners else share
        x, y = start.x + share * (end.x - start.x), start.y + share * (end.y - start.y)
        z = start.z + share * (end.z - start.z)
        away_m = sqrt((x - node.x) ** 2 + (y - node.y) ** 2 + (z - node.z) ** 2)
        away_m += _HAIR_M * abs(i + share - usual)
        if away_m < best_m and not (start.pinned if at_corners else start.rigid):
            best, best_m = i + share, away_m
    return best


@step
def _draw_photo(state: State) -> int:
    rider = below(state.rng, state.window.riders)
    is_photo = rider < state.window.riders and state.trial.riders[rider].action == PHOTO
    return rider if is_photo else NONE


@inline_step
def slide_photo(state: State) -> bool:
    """Move a photo along the path or to a corner, or reorder it among those of its hover."""
    window, trial, rng, rider = state.window, state.trial, state.rng, _draw_photo(state)
    if rider == NONE:
        return False
    place, way = trial.seats[rider].place, uniform(rng)
    if trial.riders[rider].pinned or way < 0.1:
        return _reorder(state, rider, _draw_photo(state))
    if state.sorties[window.sortie].at_corners:
        corner = below(rng, window.corners)
        if corner == place or trial.corners[corner].pinned:
            return _reorder(state, rider, _draw_photo(state))
        seat_rider(state, rider, float(corner))
        return True
    if way < 0.25:
        if place % 1 == 0 or trial.corners[round(place)].pinned:
            return False
        seat_rider(state, rider, float(round(place)))
        return True
    onward, metres = uniform(rng) < 0.5, 3 + 2 * _draw_step_m(state) * uniform(rng) ** 0.5
    leg = int(place) - (place % 1 == 0 and not onward)
    while 0 <= leg < window.corners - 1 and not trial.corners[leg].rigid:
        length_m = distance_between(trial.corners[leg], trial.corners[leg + 1])
        left_m = length_m * (leg + 1 - place if onward else place - leg)
        if metres < left_m:
            seat_rider(state, rider, place + (metres if onward else -metres) / length_m)
            if way < 0.6:
                slide_into_view(state, rider)
            return True
        metres, place, leg = metres - left_m, leg + onward, leg + (1 if onward else -1)
    return False


@step
def _reorder(state: State, rider: int, other: int) -> bool:
    """Move a photo to the rank, in the order taken, of another that is in the same place."""
    seats, order = state.trial.seats, state.trial.order
    if other in (NONE, rider) or seats[other].place != seats[rider].place:
        return False
    way = 1 if other > rider else -1
    for rank in range(rider, other, way):
        order[rank] = order[rank + way]
    order[other] = rider
    return True


@inline_step
def drop_photo(state: State) -> bool:
    """Hand on all of a photo's duties; now and then, to a new photo elsewhere."""
    rider = _draw_photo(state)
    if rider == NONE:
        return False
    duties, may_add = state.lists[state.trial.riders[rider].photo], uniform(state.rng) < 0.3
    while duties.count:
        if not cover_again(state, duties.first, may_add):
            return False
    return True


@inline_step
def refill_photo(state: State) -> bool:
    """Let a random photo take on every goal that it shows."""
    rider = _draw_photo(state)
    if rider == NONE or not state.lists[state.trial.riders[rider].photo].count:
        return False
    gather_duties(state, rider)
    return True


@inline_step
def insert_photo(state: State) -> bool:
    """Add a photo at a random place, of a random goal in range and of all round that goal."""
    window, trial, sortie = state.window, state.trial, state.sorties[state.window.sortie]
    place = uniform(state.rng) * (window.corners - 1)
    place = float(round(place)) if sortie.at_corners else place
    corner = trial.corners[int(place)]
    if corner.rigid or (corner.pinned and place % 1 == 0):
        return False
    trial.riders[window.riders] = corner
    seat_rider(state, window.riders, place)
    eye, lens = trial.riders[window.riders], lens_of(state, window.sortie)
    chosen, found = NONE, 0
    for goal in range(len(state.duties)):
        if in_cone(lens, eye, state.sight.goals[goal]) and state.sight.serves[sortie.payload, goal]:
            found += 1
            chosen = goal if below(state.rng, found) == 0 else chosen
    if chosen == NONE or not add_photo(state, place, chosen):
        return False
    gather_duties(state, window.riders - 1)
    return True
