"""Answer the page. Each route checks its request and hands over to one other module."""

from __future__ import annotations

import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pydantic import ValidationError, validate_call
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from missions.errors import InputError
from missions.read.positions import parse_position
from missions.read.vicinity import Vicinity
from missions.serve import uploads
from missions.serve.draft import RASTERS, ROLES, Draft, Json
from missions.serve.form import review_settings
from missions.serve.inputs import Viewer
from missions.serve.jobs import Jobs, Run
from missions.serve.plans import Plans
from missions.serve.shell import WEB, render_shell
from missions.serve.uploads import TooLargeError
from missions.serve.workspace import ConflictError, Workspace
from missions.write.map import assets
from missions.write.map.captions import without_folders

MAX_REQUEST_BYTES = 64 * 2**20
"""Every request but an upload is held to this size, and so the drawing is too."""

_POLL_S = 0.2
_STATUSES = {ConflictError: 409, TooLargeError: 413}

Box = tuple[float, float, float, float]


class Routes:
    """`Routes` has a method for each call that the page makes.

    A method's keywords are the members of the JSON object that is posted to api/METHOD.
    """

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        self._workspace, self._jobs = workspace, jobs
        self._viewer, self._plans = Viewer(workspace.folder), Plans(workspace)

    def list_all(self) -> list[BaseRoute]:
        calls: list[Callable[..., Any]] = [
            self.open, self.change, self.original, self.save, self.terrain, self.relief, self.layer,
            self.position, self.download_terrain, self.plan, self.job, self.cancel, self.review,
            self.draft_of, self.export,
        ]  # fmt: skip
        return [
            Route("/", self._show_page),
            Route("/api/upload", self._upload, methods=["POST"]),
            *(Route(f"/api/{c.__name__}", _as_endpoint(c), methods=["POST"]) for c in calls),
            Mount("/map", _Modules(directory=assets.WEB)),
            Mount("/edit", _Modules(directory=WEB)),
        ]

    def open(self) -> Json:
        """Return all that the page needs to start."""
        draft, revision = self._workspace.read()
        return {
            "name": self._workspace.name,
            "folder": str(self._workspace.folder.root),
            "notices": self._workspace.notices,
            "draft": draft.as_json(),
            "status": self._describe(draft, revision),
            "plans": self._plans.list_all(),
            "job": self._jobs.describe(),
        }

    def change(self, draft: Json, base: str, revision: str) -> Json:
        """Take `draft` as `revision`, which the page made from `base`, and return its status."""
        changed = Draft.of(draft)
        self._workspace.change(changed, base, revision)
        self._workspace.notices.clear()
        return self._describe(changed, revision)

    def original(self) -> Json:
        """Return the draft of the opened file as that now is, for Revert."""
        return self._workspace.reopen().as_json()

    def save(self) -> Json:
        return {"files": self._workspace.save(), "status": self._describe(*self._workspace.read())}

    def terrain(self) -> Json | None:
        return self._viewer.describe_terrain(self._workspace.draft)

    def relief(self, box: Box) -> Response:
        image = self._viewer.draw_relief(self._workspace.draft, _check_box(box))
        return Response(image, media_type="image/webp")

    def layer(self, role: str, source: str) -> Json:
        if role not in ROLES or role in RASTERS:
            raise InputError(f"{role!r} is no layer")
        return self._viewer.describe_layer(self._workspace.draft, role, source)

    def position(self, text: str) -> Json:
        """Parse a typed position or a web map's link."""
        try:
            lon, lat = parse_position(text)
            if abs(lat) > 90 or abs(lon) > 360:
                raise ValueError("that is not on the earth")
        except ValueError as error:
            raise InputError(
                f"{error}; give a latitude and longitude, as in 44.39888, -103.785, or paste a "
                "web map's link"
            ) from None
        return {"lonlat": [(lon + 180) % 360 - 180 if abs(lon) > 180 else lon, lat]}

    def download_terrain(self, box: Box) -> Json | None:
        task = partial(uploads.download_terrain, self._workspace.folder, _check_box(box))
        self._jobs.start("terrain", lambda run: run(task))
        return self._jobs.describe()

    def plan(self, start_from: int | None = None) -> Json | None:
        """Start to plan the draft, with the plan numbered `start_from` as a warm start."""
        draft = self._workspace.draft

        def make(run: Run) -> Json:
            return {
                "number": self._plans.make(draft, start_from, run),
                "plans": self._plans.list_all(),
                "status": self._describe(*self._workspace.read()),
            }

        self._jobs.start("plan", make)
        return self._jobs.describe()

    def job(self) -> Json | None:
        """Return the last job's state, after a short wait for it to end."""
        return self._jobs.describe(_POLL_S)

    def cancel(self) -> None:
        self._jobs.cancel()

    def review(self, number: int) -> Json:
        return self._plans.review(number)

    def draft_of(self, number: int) -> Json:
        return self._plans[number].draft.as_json()

    def export(self, number: int, output: str) -> Response:
        if self._plans[number].fingerprint != self._workspace.fingerprint(self._workspace.draft):
            raise ConflictError("the mission or its files have changed since this plan; plan again")
        name, content, cautions = self._plans.export(number, output)
        headers = {"X-File-Name": name, "X-Cautions": json.dumps(cautions)}
        return Response(content, headers=headers, media_type="application/octet-stream")

    def _show_page(self, request: Request) -> Response:
        self._jobs.wake_worker()
        return render_shell()

    async def _upload(self, request: Request) -> Response:
        names, folder = request.query_params.getlist("name"), self._workspace.folder
        try:
            given = request.query_params.getlist("size")
            sizes = [int(size) if size.isdecimal() and not size[20:] else -1 for size in given]
            uploads.check_batch(names, sizes)
            with folder.scratch() as scratch:
                await uploads.receive(request.stream(), names, sizes, scratch / "files")
                encoding = self._workspace.draft.settings.get("encoding")
                adopt = partial(uploads.adopt, scratch / "files", folder, encoding)
                return _as_json(await run_in_threadpool(adopt))
        except ClientDisconnect:
            return Response(status_code=400)
        except InputError as error:
            return _refuse(error)

    def _describe(self, draft: Draft, revision: str) -> Json:
        """Return a draft's status, which the page keeps as `state.status`."""
        return {
            "revision": revision,
            "fingerprint": self._workspace.fingerprint(draft),
            "stamps": {each: str(self._workspace.folder.stamp(each)) for each in draft.sources()},
            "is_saved": self._workspace.is_saved,
            **review_settings(draft.settings),
        }


class _Modules(StaticFiles):
    """`_Modules` serves static files, and scripts always as JavaScript.

    Windows may call a script plain text, which a browser will not load as a module.
    """

    def file_response(self, full_path: Any, *arguments: Any, **keywords: Any) -> Response:
        response = super().file_response(full_path, *arguments, **keywords)
        if str(full_path).endswith(".js"):
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


def _as_endpoint(method: Callable[..., Any]) -> Callable[[Request], Awaitable[Response]]:
    """Wrap a method of `Routes` so that its keywords are validated and its errors are JSON."""
    checked = validate_call(method)

    def answer(body: bytearray) -> Response:
        try:
            result = checked(**_parse(body))
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"the request is malformed: {first['loc']}, {first['msg']}") from None
        return result if isinstance(result, Response) else _as_json(result)

    async def endpoint(request: Request) -> Response:
        try:
            return await run_in_threadpool(answer, await _read_body(request))
        except ClientDisconnect:
            return Response(status_code=400)
        except InputError as error:
            return _refuse(error)

    return endpoint


async def _read_body(request: Request) -> bytearray:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_REQUEST_BYTES:
            raise TooLargeError(
                f"a drawing may take at most {MAX_REQUEST_BYTES >> 20} MiB; undo the last change, "
                "and edit so large a layer in a GIS"
            )
    return body


def _parse(body: bytearray) -> Json:
    with suppress(ValueError, RecursionError):
        if isinstance(values := json.loads(body or b"{}", parse_constant=str), dict):
            return values
    raise InputError("the request is not a JSON object")


def _check_box(box: Box) -> Vicinity:
    """Refuse a box that is not on the earth, and move its west edge to within 180° of 0."""
    west, south, east, north = box
    if not (-90 <= south < north <= 90 and 0 < east - west <= 360 and abs(west) <= 1e4):
        raise InputError("that is no part of the earth; zoom in on the place")
    turns = (west + 180) // 360 * 360
    return Vicinity(west - turns, south, east - turns, north)


def _as_json(value: Any, status: int = 200) -> Response:
    return Response(json.dumps(value, separators=(",", ":")), status, media_type="application/json")


def _refuse(error: InputError) -> Response:
    return _as_json({"error": without_folders(str(error))}, _STATUSES.get(type(error), 400))
