"""Give the findings of a match as data frames."""

from __future__ import annotations

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

from missions.matching.findings import Findings, Status
from missions.matching.pictures import Picture

_PHOTO_COLUMNS = [
    *("file", "status", "remarks", "planned", "targets", "time", "altitude_m"),
    *("yaw_deg", "pitch_deg", "roll_deg", "across_deg", "up_deg", "geometry"),
]
_TARGET_COLUMNS = ["id", "status", "reason", "photos", "file", "x_px", "y_px", "gsd_cm", "planned"]


def tabulate_sightings(findings: Findings) -> pd.DataFrame:
    """Return a row for each target in each picture that shows it.

    There may be millions of rows, so the text is held as categories.
    """
    pictures, sightings = findings.pictures, findings.sightings

    def spread(texts: list[str], numbers: Any) -> pd.Categorical:
        codes, distinct = pd.factorize(np.array(texts, object))
        return pd.Categorical.from_codes(codes[numbers], distinct)

    is_best = np.zeros(len(sightings.targets), bool)
    is_best[[outcome.best for outcome in findings.outcomes if outcome.best is not None]] = True
    return pd.DataFrame(
        {
            "file": spread([picture.name for picture in pictures], sightings.pictures),
            "target": spread([target.id for target in findings.mission.targets], sightings.targets),
            "x_px": sightings.pixels[:, 0].round(1),
            "y_px": sightings.pixels[:, 1].round(1),
            "gsd_cm": sightings.gsd_cm.round(2),
            "distance_m": sightings.distances_m.round(1),
            "view_angle_deg": sightings.angles_deg.round(1),
            "best": is_best,
            "counted": sightings.is_sure,
            "doubt": spread(["; ".join(each.doubts) for each in pictures], sightings.pictures),
        }
    )


def tabulate_photos(findings: Findings) -> geopandas.GeoDataFrame:
    """Return a row for each file, whether it was matched or set aside, in order of name."""
    sightings = findings.sightings
    counts = np.bincount(sightings.pictures[sightings.is_sure], minlength=len(findings.pictures))
    rows = list(map(_describe_picture, findings.pictures, counts.tolist()))
    rows += [
        {"file": file.name, "status": str(file.cause), "remarks": file.detail, "targets": 0}
        for file in findings.set_aside
    ]
    return _make_frame(sorted(rows, key=lambda row: row["file"]), _PHOTO_COLUMNS)


def tabulate_targets(findings: Findings) -> geopandas.GeoDataFrame:
    """Return a row for each target, with its status and its best picture."""
    planned, sightings, rows = defaultdict(list), findings.sightings, []
    for photo in findings.mission.photos:
        for name in photo.targets:
            planned[name].append(photo.id)
    for target, outcome in zip(findings.mission.targets, findings.outcomes, strict=True):
        row = {
            "id": target.id,
            "status": str(outcome.status),
            "reason": outcome.reason,
            "photos": outcome.photos,
            "planned": " ".join(planned[target.id]) or None,
            "geometry": target.lonlat and shapely.Point(target.lonlat),
        }
        if (best := outcome.best) is not None:
            x, y = sightings.pixels[best].round(1).tolist()
            row |= {"file": findings.pictures[sightings.pictures[best]].name, "x_px": x, "y_px": y}
            row["gsd_cm"] = round(float(sightings.gsd_cm[best]), 2)
        rows.append(row)
    return _make_frame(rows, [*_TARGET_COLUMNS, "geometry"])


def tabulate_missing(findings: Findings) -> geopandas.GeoDataFrame:
    """Return each missing target, then each missing piece of ground."""
    targets = tabulate_targets(findings)
    missing = targets[targets["status"] == Status.MISSING].assign(kind="target")
    pieces = shapely.get_parts(findings.gaps)
    ground = [
        {
            "id": f"gap {number}",
            "kind": "ground",
            "reason": f"{piece.area:,.0f} m² that no photo shows",
            "geometry": shapely.orient_polygons(findings.mission.terrain.frame.unproject(piece)),
        }
        for number, piece in enumerate(sorted(pieces, key=lambda piece: -piece.area), 1)
        if piece.area
    ]
    columns = ["id", "kind", "reason", "planned", "geometry"]
    return _make_frame([*missing.to_dict("records"), *ground], columns)


def _describe_picture(picture: Picture, targets: int) -> dict[str, Any]:
    taken_s, (yaw, pitch, roll) = picture.record.taken_s, picture.aim.attitude
    across, up = picture.lens.fov_deg
    figures = {"altitude_m": picture.altitude_m, "yaw_deg": yaw % 360, "pitch_deg": pitch}
    figures |= {"roll_deg": roll, "across_deg": across, "up_deg": up}
    moment = None if taken_s is None else datetime.fromtimestamp(0, UTC) + timedelta(0, taken_s)
    return {
        "file": picture.name,
        "status": "doubtful" if picture.doubts else "matched",
        "remarks": "; ".join(picture.doubts) or None,
        "planned": picture.planned and picture.planned.id,
        "targets": targets,
        "time": moment and moment.replace(tzinfo=None).isoformat(timespec="seconds"),
        **{name: round(value, 2) + 0.0 for name, value in figures.items()},
        "geometry": shapely.Point(picture.lonlat),
    }


def _make_frame(rows: list[dict[str, Any]], columns: list[str]) -> geopandas.GeoDataFrame:
    table = {column: [row.get(column) for row in rows] for column in columns}
    return geopandas.GeoDataFrame(table, geometry=geopandas.GeoSeries(table["geometry"]), crs=4326)
