"""Keep the plans made so far, each with the draft that it was made from."""

from __future__ import annotations

import io
import json
import warnings
import zipfile
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from threading import Lock
from typing import NamedTuple

import missions
from missions import plan_file
from missions.errors import InputError, UnsafePlanError
from missions.result import Plan, input_errors
from missions.serve.draft import Draft, Json
from missions.serve.jobs import Run
from missions.serve.workspace import Workspace
from missions.write.flights.formats import FORMATS
from missions.write.map import captions, page

MOST_KEPT = 12

_CONTOUR_PIXELS = 200_000
"""The page has a relief of its own, so the review's serves only to trace contours."""


@dataclass(frozen=True)
class Entry:
    """An `Entry` is a numbered plan, with the draft that it was made from and its fingerprint."""

    number: int
    plan: Plan
    draft: Draft
    fingerprint: str

    @property
    def is_update(self) -> bool:
        """Tell whether the plan was made from a warm start rather than by a full search."""
        return bool(self.plan.summary.get("warm_start"))

    @cached_property
    def listing(self) -> Json:
        """Return what the page needs to list the plan, and to compare it with another."""
        mission = self.plan._mission
        return {
            "number": self.number,
            "fingerprint": self.fingerprint,
            "is_update": self.is_update,
            "headline": captions.write_captions(mission).headline,
            "summary": {
                **mission.summary,
                "drones": len({sortie.drone for sortie in mission.sorties}),
                "warnings": len(mission.warnings),
            },
            "settings": self.plan.settings,
            "places": Counter(place.kind for place in mission.places),
        }


class Download(NamedTuple):
    name: str
    content: bytes
    cautions: list[str]


class Plans:
    """`Plans` keeps the recent plans, and the newest on the disk too, for a restart to find."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._folder = workspace, workspace.folder
        self._entries: dict[int, Entry] = {}
        self._file, self._exporting = f"{workspace.private}/last-plan", Lock()
        draft, _, plan, _ = workspace.opened
        if plan is not None:
            self._add(plan, draft, workspace.fingerprint(draft))
        with suppress(ValueError, KeyError, TypeError):  # A lost plan can be made again.
            self._recall()

    def __getitem__(self, number: int) -> Entry:
        if number not in self._entries:
            raise InputError(f"plan {number} is no longer kept; plan again")
        return self._entries[number]

    def list_all(self) -> list[Json]:
        return [entry.listing for entry in list(self._entries.values())]

    def make(self, draft: Draft, start_from: int | None, run: Run) -> int:
        """Plan a draft, and return the new plan's number.

        Planning reads the very files that Save would write, so that the two cannot differ.
        """
        earlier = self._entries.get(start_from or 0)
        fingerprint = self._workspace.fingerprint(draft)
        with self._folder.scratch() as scratch:
            mission = self._workspace.stage(draft, scratch)
            plan = run(
                partial(missions.plan, mission, start_from=earlier.plan if earlier else None)
            )
        told = (text.replace(f"{scratch}/", "") for text in plan.warnings)
        told = (type(was)(text) for was, text in zip(plan.warnings, told, strict=True))
        entry = self._add(Plan(replace(plan._mission, warnings=tuple(told))), draft, fingerprint)
        self._remember(entry)
        return entry.number

    def review(self, number: int) -> Json:
        """Return the scene and the HTML summary with which the page shows a plan."""
        with input_errors():
            review = page.review(self[number].plan._mission, _CONTOUR_PIXELS)
        return {"scene": review.scene, "summary": review.summary}

    def export(self, number: int, output: str) -> Download:
        """Return one of `export`'s outputs, or the plan file. Flight files come as a zip."""
        plan = self[number].plan
        if output == "plan":
            text = plan_file.dumps(plan._mission, self._folder.root)
            return Download(plan_file.FILE_NAME, text.encode(), [])
        with (
            self._exporting,
            self._folder.scratch() as scratch,
            warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught,
        ):
            try:
                files = plan.export(scratch, [output])
            except UnsafePlanError as error:
                raise InputError(str(error)) from None
            cautions = [str(each.message) for each in caught or () if each.category is UserWarning]
            if output not in FORMATS:
                return Download(files[0].name, files[0].read_bytes(), cautions)
            packed = io.BytesIO()
            with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
                for file in files:
                    archive.write(file, file.relative_to(scratch))
        return Download(f"plan-{number}-{output}.zip", packed.getvalue(), cautions)

    def _add(self, plan: Plan, draft: Draft, fingerprint: str) -> Entry:
        """Keep a plan under the next number, and drop an older one if there are too many.

        The oldest update goes, or failing that the oldest plan. The newest two always stay.
        """
        entry = Entry(max(self._entries, default=0) + 1, plan, draft, fingerprint)
        entries = self._entries | {entry.number: entry}
        if len(entries) > MOST_KEPT:
            older = list(entries.values())[:-2]
            del entries[min(older, key=lambda each: not each.is_update).number]
        self._entries = entries
        return entry

    def _remember(self, entry: Entry) -> None:
        """Write a plan and its draft to the private folder, for `_recall` to find."""
        text = plan_file.dumps(entry.plan._mission, self._folder.inside(self._workspace.private))
        self._folder.write(f"{self._file}.geojson", text)
        made_from = {
            "draft": entry.draft.as_json(),
            "fingerprint": entry.fingerprint,
            "checksum": self._folder.checksum(f"{self._file}.geojson"),
        }
        self._folder.write(f"{self._file}.json", json.dumps(made_from))

    def _recall(self) -> None:
        """Add the plan that `_remember` last wrote, if it is intact and its terrain is at hand."""
        made_from, name = self._folder.read_json(f"{self._file}.json"), f"{self._file}.geojson"
        if made_from and made_from["checksum"] == self._folder.checksum(name):
            draft, plan = Draft.of(made_from["draft"]), missions.load(self._folder.inside(name))
            for source in draft.sources():
                self._folder.locate(source)
            if plan._mission.terrain.at_hand:
                self._add(plan, draft, made_from["fingerprint"])
