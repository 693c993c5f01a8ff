"""Number all that a route has to cover, for the planner."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from missions.mission import Target
from missions.read.site import Site
from missions.see.areas import Samples
from missions.see.marks import Marks, lay_points
from missions.see.parts import Parts
from missions.settings.model import Settings
from planner.arrays import Bools, Floats, Ints
from terrain import Ground

_SLIVERS = 0.01
"""Areas are asked for this much beyond their share, for the ground missed between samples."""
_LEAST_WEIGHT = 1e-3
"""A target of priority 0 weighs this share of the smallest, so it is seen if no other suffers."""


@dataclass(frozen=True, eq=False)
class Goals:
    """The goals are, in order, the targets' parts, samples of the areas, lanes and waypoints."""

    parts: Parts
    marks: Marks
    """`marks` are what photos aim at: the parts and the samples, which are the first goals."""
    ids: list[str]
    """`ids` holds the id of each part's target."""
    sample_spacing_m: float
    lanes: range
    waypoints: range
    weights: Floats
    urgency: Floats
    groups: Ints
    asked: Floats
    """`asked` holds for each group the weight that the user wants covered."""

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def points(self) -> Floats:
        """Return the middle of each mark."""
        return self.marks.points

    @property
    def targets(self) -> Ints:
        """Return for each part its target's index among the site's targets."""
        return self.parts.marks.targets

    @property
    def target_groups(self) -> int:
        """Return the number of groups of targets.

        Three more groups follow them: the areas' ground, the waypoints, and the spare parts.
        """
        return len(self.asked) - 3

    def set_aside(self, spare: Bools) -> Goals:
        """Return the same goals, with the `spare` parts in the group of which nothing is asked."""
        groups = self.groups.copy()
        groups[: len(spare)][spare] = len(self.asked) - 1
        return replace(self, groups=groups)

    def by_group(self, covered: Bools) -> Floats:
        """Return the weight of the `covered` goals in each group."""
        return np.bincount(self.groups, self.weights * covered, len(self.asked)).astype(float)


def list_goals(
    site: Site, terrain: Ground, parts: Parts, samples: Samples, lane_weights: Floats, swept: float
) -> Goals:
    """Return the goals of a site, with their weights and the quota of each group.

    `swept` is the weight of ground that earlier plans have photographed. A sample on unknown ground
    is no goal, though its weight still counts towards a quota of less than the whole area.
    """
    settings, targets = site.settings, parts.marks.targets
    points = np.column_stack([samples.xy, terrain.heights(samples.xy) + settings.target_height])
    known = np.isfinite(points[:, 2])
    points = points[known]

    priorities = np.array([target.weight for target in site.targets])
    ground = np.r_[samples.weights[known], lane_weights]
    weights, groups, asked = _target_quotas(settings, site.targets, _above_zero(priorities))
    earlier = np.array([target.seen_earlier for target in site.targets], bool)
    partless = np.setdiff1d(parts.wholes.targets, targets)
    earlier[partless] = parts.done[partless] > 0
    asked = np.maximum(asked - np.bincount(groups, weights * earlier, len(asked)), 0)
    ground = _above_zero(ground)
    ground_share = min(settings.share + _SLIVERS, 1)
    ground_asked = max(
        ground_share * (samples.weights.sum() + lane_weights.sum() + swept) - swept, 0
    )
    ground_asked = ground.sum() if ground_share == 1 else ground_asked
    waypoints = len(site.places_of("waypoint"))
    above_all = weights.sum() + ground.sum() + 1
    count = len(targets) + len(points) + len(lane_weights)
    return Goals(
        parts=parts,
        marks=Marks.join(
            [parts.marks, Marks(lay_points(points, sample=True), np.full(len(points), -1))]
        ),
        ids=[site.targets[index].id for index in targets],
        sample_spacing_m=samples.spacing_m,
        lanes=range(count - len(lane_weights), count),
        waypoints=range(count, count + waypoints),
        weights=np.r_[weights[targets] * parts.shares, ground, np.full(waypoints, above_all)],
        urgency=np.r_[_above_zero(priorities)[targets] * parts.shares, ground, np.ones(waypoints)],
        groups=np.r_[groups[targets], np.repeat([0, 1], [len(ground), waypoints]) + len(asked)],
        asked=np.r_[asked, ground_asked, above_all * waypoints, 0],
    )


def _target_quotas(
    settings: Settings, targets: Sequence[Target], priorities: Floats
) -> tuple[Floats, Ints, Floats]:
    """Return each target's weight and group, and the weight asked for in each group."""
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
    """Return `weights` with each zero raised to `_LEAST_WEIGHT` of the smallest other, or of 1."""
    return np.where(weights > 0, weights, _LEAST_WEIGHT * weights[weights > 0].min(initial=1))
