"""Sum up the figures of a match."""

from __future__ import annotations

from collections import Counter
from typing import Any

from missions.matching.findings import Findings, Status


def summarise_match(findings: Findings) -> dict[str, Any]:
    statuses = Counter(outcome.status for outcome in findings.outcomes)
    return {
        "photos": len(findings.pictures),
        "doubtful": sum(bool(picture.doubts) for picture in findings.pictures),
        "off_plan": sum(picture.planned is None for picture in findings.pictures),
        "set_aside": len(findings.set_aside),
        "planned_photos": len(findings.mission.photos),
        "untaken": len(findings.untaken),
        "targets": len(findings.outcomes),
        "shown": statuses[Status.SHOWN],
        "shown_earlier": statuses[Status.EARLIER],
        "missing": statuses[Status.MISSING],
        "area_share": findings.area_share,
    }
