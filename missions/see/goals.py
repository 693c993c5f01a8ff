"""All that a route has to cover, numbered for the planner."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from missions.airspace.space import Airspace
from missions.mission import Target
from missions.read.site import Site
from missions.see.areas import Samples
from missions.settings.model import Settings
from planner.arrays import Bools, Floats, Ints

_SLIVERS = 0.01
"""Asked of areas beyond their share, for the ground that is missed between samples."""
_LEAST_WEIGHT = 1e-3
"""Of the smallest priority. A target of priority 0 is worth seeing if nothing else suffers."""


@dataclass(frozen=True, eq=False)
class Goals:
    """In order: targets on known ground, samples of the areas' ground, lanes, then waypoints."""

    points: Floats
    """What photos aim at: the targets and the samples."""
    targets: Ints
    """Each target goal's index among the site's targets."""
    ids: list[str]
    needs: list[tuple[str, ...]]
    sample_spacing_m: float
    lanes: range
    waypoints: range
    weights: Floats
    urgency: Floats
    groups: Ints
    asked: Floats
    """The weight that the user asked for in each group."""

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def target_groups(self) -> int:
        """The groups are the targets', then one for the areas' ground, then one for waypoints."""
        return len(self.asked) - 2

    def by_group(self, covered: Bools) -> Floats:
        return np.bincount(self.groups, self.weights * covered, len(self.asked)).astype(float)


def list_goals(
    site: Site, airspace: Airspace, samples: Samples, lane_weights: Floats, swept: float
) -> Goals:
    """`swept` is the weight of ground that earlier plans have photographed."""
    settings = site.settings
    placed = np.flatnonzero([bool(t.lonlat) and not t.seen_earlier for t in site.targets])
    lonlat = np.reshape([site.targets[index].lonlat for index in placed], (-1, 2))
    xy = np.vstack([airspace.frame.to_local(lonlat), samples.xy])
    points = np.column_stack([xy, airspace.ground.heights(xy) + settings.target_height])
    known = np.isfinite(points[:, 2])
    targets = placed[known[: len(placed)]]

    priorities = np.array([target.weight for target in site.targets])
    ground = np.r_[samples.weights[known[len(placed) :]], lane_weights]
    weights, groups, asked = _target_quotas(settings, site.targets, _above_zero(priorities))
    earlier = np.array([target.seen_earlier for target in site.targets], bool)
    asked = np.maximum(asked - np.bincount(groups, weights * earlier, len(asked)), 0)
    ground = _above_zero(ground)
    ground_share = min(settings.share + _SLIVERS, 1)
    ground_asked = max(
        ground_share * (samples.weights.sum() + lane_weights.sum() + swept) - swept, 0
    )
    ground_asked = ground.sum() if ground_share == 1 else ground_asked
    waypoints = len(site.places_of("waypoint"))
    above_all = weights.sum() + ground.sum() + 1
    count = int(known.sum()) + len(lane_weights)
    return Goals(
        points=points[known],
        targets=targets,
        ids=[site.targets[index].id for index in targets],
        needs=[site.targets[index].needs for index in targets],
        sample_spacing_m=samples.spacing_m,
        lanes=range(count - len(lane_weights), count),
        waypoints=range(count, count + waypoints),
        weights=np.r_[weights[targets], ground, np.full(waypoints, above_all)],
        urgency=np.r_[_above_zero(priorities)[targets], ground, np.ones(waypoints)],
        groups=np.r_[groups[targets], np.repeat([0, 1], [len(ground), waypoints]) + len(asked)],
        asked=np.r_[asked, ground_asked, above_all * waypoints],
    )


def _target_quotas(
    settings: Settings, targets: Sequence[Target], priorities: Floats
) -> tuple[Floats, Ints, Floats]:
    """Each target's weight and group, and the weight asked for in each group."""
    ones, one_group = np.ones(len(targets)), np.zeros(len(targets), np.int64)
    if settings.sample:
        column, _, count = settings.sample.rpartition("=")
        values = [str(target.attributes.get(column)) for target in targets]
        groups = np.unique(values, return_inverse=True)[1]
        return ones, groups, np.full(groups.max() + 1, float(count))
    if settings.count:
        return ones, one_group, np.array([float(settings.count)])
    return priorities, one_group, np.array([settings.share * priorities.sum()])


def _above_zero(weights: Floats) -> Floats:
    return np.where(weights > 0, weights, _LEAST_WEIGHT * weights[weights > 0].min(initial=1))
