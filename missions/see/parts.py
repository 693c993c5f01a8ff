"""List what is left to photograph of each target: a point, some views, the patches of its walls."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from missions.errors import InputError
from missions.mission import Target
from missions.see.facades import Cutter, Facade
from missions.see.lookouts import Lookouts
from missions.see.marks import Marks
from missions.see.sectors import lay_views
from missions.see.shapes import lay_targets
from missions.see.sides import Sides
from planner.arrays import Floats

_MOST_CELLS = 3_000_000


class Parts(NamedTuple):
    """`Parts` hold the marks that are left to photograph of a site's targets."""

    wholes: Marks
    """`wholes` has a mark for each target that lies on known ground and was not seen earlier."""
    marks: Marks
    """`marks` holds the parts target by target, with each target's patches of wall last."""
    shares: Floats
    """`shares` holds each mark's share of its target's weight."""
    facades: Mapping[int, Facade]
    """`facades` holds the walls that were asked for, by their target's index."""
    done: Floats
    """`done` holds for each of the site's targets the share that earlier photos show."""


def list_parts(lookouts: Lookouts, targets: Sequence[Target]) -> Parts:
    optics, settings = lookouts.optics, lookouts.optics.settings
    placed = np.flatnonzero([bool(target.lonlat) and not target.seen_earlier for target in targets])
    wholes, done = lay_targets(optics, targets, placed), np.zeros(len(targets))
    earlier_deg, facades, cell_count = {}, {}, 0
    for row, index in enumerate(wholes.targets.tolist()):
        target = targets[index]
        if not (target.earlier or target.has_facades(settings)):
            continue
        sides = Sides(optics, target, target.earlier)
        north_deg = optics.frame.true_north_deg(wholes[np.array([row])].points[:, :2])
        earlier_deg[index] = sides.bearings_deg[np.isfinite(sides.bearings_deg)] + north_deg
        shares_done = [len(sides.views) / settings.views] * bool(target.count_views(settings))
        if (cells := sides.cells) is not None:
            roofs_m = optics.prisms.find_roofs_m(cells.points[:, 0, :2])
            shown = np.isfinite(sides.cell_gsds_cm)
            gsd_m = target.find_gsd_cm(settings) / 100
            facades[index] = Facade.of(cells, gsd_m, roofs_m, shown)
            shares_done.append(shown.sum() / max((shown | facades[index].wanted).sum(), 1))
            if (cell_count := cell_count + shown.size) > _MOST_CELLS:
                raise InputError(
                    f"one plan holds about {_MOST_CELLS:,} m² of --facades; plan fewer buildings "
                    "at a time, or split them among launch sites with `sightroute sweep`"
                )
        done[index] = np.mean(shares_done)
    needs_views = np.array([targets[t].count_views(settings) > 0 for t in wholes.targets], bool)
    views = lay_views(lookouts, wholes[needs_views], earlier_deg)
    patches, areas_m2 = Cutter(lookouts, facades).cut()
    # Views and walls weigh alike, and each patch by its area.
    marks = Marks.join([views, patches])
    shares = np.r_[_share_out(views, np.ones(len(views))), _share_out(patches, areas_m2)]
    order = np.argsort(marks.targets, kind="stable")
    return Parts(wholes, marks[order], _share_out(marks, shares)[order], facades, done)


def _share_out(marks: Marks, sizes: Floats) -> Floats:
    """Return each of `sizes` as a share of the sum over the marks of the same target."""
    return np.asarray(sizes / np.bincount(marks.targets, sizes)[marks.targets])
