"""Keep every goal in some photo while the trial's photos move, turn, come and go."""

from __future__ import annotations

from math import atan, atan2, inf, sqrt, tan

from missions.motion.course import PHOTO
from missions.route.refine.state import State, transfer_duty, undo_transfers
from missions.route.refine.window import MOST_NEW_PHOTOS, seat_rider
from missions.see.points import aim_at, axes_of, distance_between, in_camera
from missions.see.view import cone_span, in_cone, in_frame, in_sight, nearest_to, spread_of
from planner.kernels.records import NONE, Record, uniform
from planner.kernels.steps import inline_step, step

_NEARLY_CENTRED = 0.05
"""An aim that had to turn by fewer radians than this is not centred a second time."""
_INSIDE = 1e-7
"""A photo keeps this share of a leg inside the span from which its duties show."""


@inline_step
def lens_of(state: State, sortie: int) -> Record:
    return state.sight.lenses[state.sorties[sortie].payload]


@step
def settle_photos(state: State, aimed: bool) -> bool:
    """Hand on the duties that moved photos have lost. Return False if nothing can take one.

    The quick pass looks at range and view angle. The `aimed` one then centres each photo, and
    looks at its frame and its lines of sight.
    """
    lens = lens_of(state, state.window.sortie)
    for rider in range(state.window.riders):
        node = state.trial.riders[rider]
        if node.action != PHOTO or not state.trial.seats[rider].moved:
            continue
        framed = aimed and centre_aim(state, node)
        axes, goal = axes_of(node.yaw, node.pitch), state.lists[node.photo].first
        while goal != NONE:
            point, following = state.sight.goals[goal], state.duties[goal].after
            if aimed:
                kept = framed or in_frame(lens, axes, node, point)
                kept = kept and in_sight(state.sight, node.x, node.y, node.z, point)
            else:
                kept = in_cone(lens, node, point)
            if not kept and not cover_again(state, goal, True):
                return False
            goal = following
    return True


@step
def slide_into_view(state: State, rider: int) -> None:
    """Slide a photo along its leg as little as brings its duties, or most of them, in range."""
    trial, lens = state.trial, lens_of(state, state.window.sortie)
    node, leg = trial.riders[rider], int(trial.seats[rider].place)
    start, end = trial.corners[leg], trial.corners[leg + 1]
    goal = state.lists[node.photo].first
    while goal != NONE and in_cone(lens, node, state.sight.goals[goal]):
        goal = state.duties[goal].after
    if goal == NONE:
        return
    first, last, goal = 0.0, 1.0, state.lists[node.photo].first
    while goal != NONE:
        enters, leaves = cone_span(lens, start, end, state.sight.goals[goal])
        if max(first, enters) + 2 * _INSIDE < min(last, leaves):
            first, last = max(first, enters), min(last, leaves)
        goal = state.duties[goal].after
    share = min(max(trial.seats[rider].place - leg, first + _INSIDE), last - _INSIDE)
    seat_rider(state, rider, leg + share)


@step
def centre_aim(state: State, node: Record) -> bool:
    """Centre a photo on its duties unless that frames fewer, and tell whether all are framed."""
    yaw, pitch, duties = node.yaw, node.pitch, state.lists[node.photo]
    for _ in range(2 if duties.count else 0):
        axes, goal = axes_of(yaw, pitch), duties.first
        left = bottom = inf
        right = top = -inf
        while goal != NONE:
            across, up, forward = in_camera(axes, node, state.sight.goals[goal])
            wide, tall = spread_of(axes, state.sight.goals[goal])
            forward = max(forward, 0.1 * (abs(across) + abs(up)) + 1e-9)
            left, right = (
                min(left, (across - wide) / forward),
                max(right, (across + wide) / forward),
            )
            bottom, top = min(bottom, (up - tall) / forward), max(top, (up + tall) / forward)
            goal = state.duties[goal].after
        across, up = tan((atan(left) + atan(right)) / 2), tan((atan(bottom) + atan(top)) / 2)
        ahead = axes.level - up * axes.rise
        yaw += atan2(across, ahead)
        pitch = atan2(axes.rise + up * axes.level, sqrt(across * across + ahead * ahead))
        pitch = min(pitch, lens_of(state, state.window.sortie).max_pitch)
        if abs(across) + abs(up) < _NEARLY_CENTRED:
            break
    missed = _count_unframed(state, node, yaw, pitch)
    before = _count_unframed(state, node, node.yaw, node.pitch) if missed else 0
    if before < missed:
        return before == 0
    node.yaw, node.pitch = yaw, pitch
    return missed == 0


@step
def _count_unframed(state: State, node: Record, yaw: float, pitch: float) -> int:
    """Count the duties outside a frame, and set the speed at which the nearest is still sharp."""
    sortie, lens = state.sorties[state.window.sortie], lens_of(state, state.window.sortie)
    axes, goal, missed, nearest_m = axes_of(yaw, pitch), state.lists[node.photo].first, 0, inf
    while goal != NONE:
        missed += not in_frame(lens, axes, node, state.sight.goals[goal])
        nearest_m = min(nearest_m, nearest_to(node, state.sight.goals[goal]))
        goal = state.duties[goal].after
    speed = nearest_m * sortie.sharp_speed_per_m
    node.top_speed = speed if speed < sortie.fastest else inf
    return missed


@inline_step
def _shows(state: State, sortie: int, node: Record, goal: int) -> bool:
    """Tell whether a photo shows a goal as it stands: with no turn, and at no lower speed."""
    point, lens = state.sight.goals[goal], lens_of(state, sortie)
    return in_cone(lens, node, point) and _shows_from_cone(state, sortie, node, goal)


@step
def _shows_from_cone(state: State, sortie: int, node: Record, goal: int) -> bool:
    point, own = state.sight.goals[goal], state.sorties[sortie]
    return bool(
        state.sight.serves[own.payload, goal]
        and in_frame(lens_of(state, sortie), axes_of(node.yaw, node.pitch), node, point)
        and nearest_to(node, point) * own.sharp_speed_per_m >= min(node.top_speed, own.fastest)
        and in_sight(state.sight, node.x, node.y, node.z, point)
    )


@step
def cover_again(state: State, goal: int, may_add: bool) -> bool:
    """Find another photo for a goal: one that shows it, one that can turn to, or a new one.

    Failing all three, the goal is given up if its quota can spare it.
    """
    duty = state.duties[goal]
    if state.window.transfers + 1 >= len(state.trial.transfers):
        return False
    photo = _find_photo_that_shows(state, goal)
    if photo != NONE:
        transfer_duty(state, goal, photo)
    elif not (_turn_a_photo_to(state, goal) or (may_add and _add_photo_for(state, goal))):
        if duty.weight > state.surplus[duty.group] + 1e-9:
            return False
        transfer_duty(state, goal, NONE)
    return True


@inline_step
def _find_photo_that_shows(state: State, goal: int) -> int:
    """Return the first photo found, or the earliest if goals are urgent."""
    window, best, best_s = state.window, NONE, inf
    for i in range(window.riders + window.photos):
        inside = i < window.riders
        node = state.trial.riders[i] if inside else state.photos[i - window.riders]
        if node.action != PHOTO or node.photo == state.duties[goal].photo:
            continue
        duties = state.lists[node.photo]
        usable = duties.count > 0 and (inside or duties.opened != window.serial)
        sortie = window.sortie if inside else duties.sortie
        if usable and duties.clock_s < best_s and _shows(state, sortie, node, goal):
            best, best_s = node.photo, duties.clock_s
            if not state.urgent:
                break
    return best


@inline_step
def _turn_a_photo_to(state: State, goal: int) -> bool:
    """Turn one of the trial's photos so that it takes on a goal too, and tell whether any could."""
    window, point, lens = state.window, state.sight.goals[goal], lens_of(state, state.window.sortie)
    owner, transfers = state.duties[goal].photo, window.transfers
    for rider in range(window.riders):
        node = state.trial.riders[rider]
        if node.action != PHOTO or node.photo == owner or not in_cone(lens, node, point):
            continue
        right, up, forward = in_camera(axes_of(node.yaw, node.pitch), node, point)
        within_a_turn = abs(right) < 2 * forward * lens.sin_across / lens.cos_across**2
        within_a_turn &= abs(up) < 2 * forward * lens.sin_up / lens.cos_up**2
        if not (within_a_turn and state.lists[node.photo].count):
            continue
        yaw, pitch, top_speed = node.yaw, node.pitch, node.top_speed
        transfer_duty(state, goal, node.photo)
        if centre_aim(state, node) and in_sight(state.sight, node.x, node.y, node.z, point):
            return True
        undo_transfers(state, transfers)
        node.yaw, node.pitch, node.top_speed = yaw, pitch, top_speed
    return False


@inline_step
def _add_photo_for(state: State, goal: int) -> bool:
    """Add a photo somewhere in the longest span from which a goal shows, or at a corner."""
    trial, point, lens = state.trial, state.sight.goals[goal], lens_of(state, state.window.sortie)
    place, best = -1.0, 0.0
    for i in range(state.window.corners):
        corner = trial.corners[i]
        if state.sorties[state.window.sortie].at_corners:
            appeal = (_count_riders_at(state, i) + 0.5) * in_cone(lens, corner, point)
            if appeal > best and not corner.pinned:
                place, best = i, appeal
        elif i + 1 < state.window.corners and not corner.rigid:
            first, last = cone_span(lens, corner, trial.corners[i + 1], point)
            length_m = (last - first) * distance_between(corner, trial.corners[i + 1])
            if length_m > best:
                place, best = (
                    i + first + (last - first) * (0.05 + 0.9 * uniform(state.rng)),
                    length_m,
                )
    return place >= 0 and add_photo(state, place, goal)


@step
def _count_riders_at(state: State, corner: int) -> int:
    count = 0
    for rider in range(state.window.riders):
        count += state.trial.seats[rider].place == corner
    return count


@step
def add_photo(state: State, place: float, goal: int) -> bool:
    """Add a photo of one goal as the trial's last rider, if it can be seen from `place`."""
    window, trial, point = state.window, state.trial, state.sight.goals[goal]
    rider, photo = window.riders, 0
    added = window.riders + window.corners - (window.end - window.first)
    if added >= MOST_NEW_PHOTOS - 1 or not state.sorties[window.sortie].adds_photos:
        return False
    trial.riders[rider] = trial.corners[0]
    seat_rider(state, rider, place)
    node = trial.riders[rider]
    if not in_cone(lens_of(state, window.sortie), node, point):
        return False
    if not in_sight(state.sight, node.x, node.y, node.z, point):
        return False
    while state.lists[photo].sortie != NONE or state.lists[photo].count or _rides(state, photo):
        photo += 1
    duties = state.lists[photo]
    duties.opened = duties.timed = window.serial
    duties.clock_s = window.start_s
    node.action, node.photo = PHOTO, photo
    node.waypoint = node.pinned = node.rigid = False
    node.hovers = state.sorties[window.sortie].hovers
    node.yaw, node.pitch = aim_at(lens_of(state, window.sortie), node, point)
    trial.seats[rider].moved, trial.order[rider] = False, rider
    window.riders += 1
    transfer_duty(state, goal, photo)
    return centre_aim(state, node)


@inline_step
def _rides(state: State, photo: int) -> bool:
    """Tell whether a photo is among the trial's riders."""
    found = False
    for rider in range(state.window.riders):
        node = state.trial.riders[rider]
        found |= (node.action == PHOTO) & (node.photo == photo)
    return found


@step
def gather_duties(state: State, rider: int) -> None:
    """Make all that a photo shows its duties, and centre it on them."""
    node = state.trial.riders[rider]
    for goal in range(len(state.duties)):
        if state.duties[goal].photo != node.photo and _shows(
            state, state.window.sortie, node, goal
        ):
            transfer_duty(state, goal, node.photo)
    centre_aim(state, node)
