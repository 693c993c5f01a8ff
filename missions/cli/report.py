"""Report each command's result in the terminal, as text or as one JSON object."""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from missions.summary import count_targets
from missions.wording import clock, counted, listed, make_printable, percent_done

if TYPE_CHECKING:
    from missions import Matches, Plan
    from missions.check.fault import Fault


def report(plan: Plan, folder: Path, files: Sequence[Path], as_json: bool) -> None:
    """Print a plan's figures, its unseen targets, its warnings and the files written."""
    if as_json:
        unseen = _list_reasons(plan.targets)
        _print_json(plan.warnings, files, summary=plan.summary, unseen=unseen, terrain=plan.terrain)
        return
    console, summary = _console(), plan.summary
    if summary["sorties"]:
        console.print(_fleet_table(summary))
    if summary["targets"]:
        console.print(f"Seen: {summary['seen']:,} of {count_targets(summary)}.")
    for reason, ids in plan.targets.groupby("reason")["id"]:
        console.print(f"  {len(ids):,} {reason}: {make_printable(listed(ids))}")
    if summary["area_share"] is not None:
        share = percent_done(summary["area_share"])
        console.print(f"Photographed: {share} of the area; the map shows any gaps.")
    if overfly_s := summary["overfly_s"]:
        saving = 1 - summary["total_s"] / overfly_s
        console.print(
            f"In the air for {clock(summary['total_s'])}, against about {clock(overfly_s)} to "
            f"overfly every target seen: {abs(saving):.0%} {'less' if saving >= 0 else 'more'}."
        )
    if summary["method"] != "search":
        console.print(f"Methods: {summary['method']}.")
    if plan.terrain:
        console.print(f"Terrain: {make_printable(plan.terrain)}.")
    for warning in plan.warnings:
        console.print(f"Warning: {make_printable(warning)}", style="yellow")
    _list_files(folder, files)


def report_match(matches: Matches, folder: Path, files: Sequence[Path], as_json: bool) -> None:
    if as_json:
        missing = _list_reasons(matches.missing)
        _print_json(matches.warnings, files, summary=matches.summary, missing=missing)
        return
    console, summary = _console(), matches.summary
    console.print(
        f"Matched: {counted(summary['photos'], 'photo')}, of which {summary['doubtful']:,} "
        f"doubtful and {summary['off_plan']:,} off the plan. Set aside: {summary['set_aside']:,}."
    )
    if summary["targets"]:
        shown = summary["shown"] + summary["shown_earlier"]
        console.print(f"Shown: {shown:,} of {counted(summary['targets'], 'target')}.")
    for reason, ids in matches.targets.groupby("reason")["id"]:
        console.print(f"  {len(ids):,} {reason}: {make_printable(listed(ids))}")
    if summary["area_share"] is not None:
        console.print(f"Photographed: {percent_done(summary['area_share'])} of the area.")
    for warning in matches.warnings:
        console.print(f"Warning: {make_printable(warning)}", style="yellow")
    _list_files(folder, files)


def report_faults(faults: Sequence[Fault], warnings: Sequence[str], as_json: bool) -> None:
    if as_json:
        rows = [
            {"kind": f.kind, "where": f.where, "lon": lon, "lat": lat, "detail": f.detail}
            for f in faults
            for lon, lat in [f.lonlat or (None, None)]
        ]
        _print_json(warnings, [], faults=rows)
        return
    _warn(warnings)
    for fault in faults:
        print(make_printable(str(fault)))
    print(f"{counted(len(faults), 'fault')}." if faults else "No fault found.")


def report_export(
    folder: Path, files: Sequence[Path], warnings: Sequence[str], as_json: bool
) -> None:
    if as_json:
        _print_json(warnings, files)
        return
    _warn(warnings)
    _list_files(folder, files)


def report_sight(
    line: str, summary: Mapping[str, Any], file: Path, warnings: Sequence[str], as_json: bool
) -> None:
    if as_json:
        _print_json(warnings, [file], summary=summary)
        return
    _warn(warnings)
    print(f"{line} Wrote {file}.")


def _print_json(warnings: Sequence[str], files: Sequence[Path], **members: Any) -> None:
    print(json.dumps({**members, "warnings": list(warnings), "files": list(map(str, files))}))


def _list_reasons(table: Any) -> list[dict[str, str]]:
    return list(table[["id", "reason"]].dropna().to_dict("records"))


def _warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"Warning: {make_printable(warning)}", file=sys.stderr)


def _list_files(folder: Path, files: Sequence[Path]) -> None:
    flights = Counter(file.parent.relative_to(folder) for file in files if file.parent != folder)
    names = [file.name for file in files if file.parent == folder]
    names += [f"{counted(count, 'file')} in {place}" for place, count in flights.items()]
    _console().print(f"Written to {folder}: {', '.join(names)}.")
    if any(place.name == "dji-fly" for place in flights):
        _console().print("The DJI Fly dialect is unofficial: check each route in the app.")


def _fleet_table(summary: Mapping[str, Any]) -> Table:
    table = Table("Drone", box=box.SIMPLE_HEAD)
    for heading in ("Sorties", "In the air", "Landed", "Distance", "Photos", "Lowest clearance"):
        table.add_column(heading, justify="right")
    rows = [(drone["name"], drone) for drone in summary["drones"]]
    for name, figures in [*rows, ("all", summary)] if len(rows) > 1 else rows:
        cells = [make_printable(name), str(figures["sorties"])]
        if figures["sorties"]:
            cells += [
                clock(figures["total_s"]),
                clock(figures["makespan_s"]),
                f"{figures['distance_m'] / 1000:,.1f} km",
                f"{figures['photos']:,}",
                f"{figures['lowest_clearance_m'] or 0:.1f} m",
            ]
        table.add_row(*cells, style="bold" if figures is summary else None)
    return table


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
