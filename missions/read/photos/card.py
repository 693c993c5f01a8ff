"""Read the pictures of a flight, each with the best fix that the user has for it."""

from __future__ import annotations

import os
from dataclasses import replace

from missions.progress import Advance
from missions.read.layers import read_layer
from missions.read.paths import find_file
from missions.read.photos.folders import Card, read_folders
from missions.read.photos.logs import is_log, read_log
from missions.read.photos.pairing import pair_triggers
from missions.read.photos.pose_table import read_pose_table
from missions.read.photos.record import Fix
from missions.settings.photos import PhotoReading
from terrain import Terrain


def read_card(reading: PhotoReading, terrain: Terrain, advance: Advance) -> Card:
    """Read the photos, and give each the fix from `--poses` in place of its tags' own.

    Where several tables or logs have a fix for one photo, the first given holds.
    """
    card = read_folders(reading.photos, advance)
    fixes: dict[str, Fix] = {}
    for source in reading.poses:
        name = os.fsdecode(source) if isinstance(source, str | os.PathLike) else None
        if name and is_log(path := find_file(name)[0]):
            unpaired = [record for record in card.records if record.name not in fixes]
            found, warnings = pair_triggers(read_log(path, name), unpaired, name)
        else:
            layer = read_layer(
                source, reading.poses_crs, flag="--poses", crs_flag="--poses-crs", terrain=terrain
            )
            found, warnings = read_pose_table(layer, card.records)
        fixes = found | fixes
        card.warnings.extend(warnings)
    records = [replace(record, fix=fixes.get(record.name, record.fix)) for record in card.records]
    return card._replace(records=records)
