"""Serve one mission, on loopback, at an address that holds a token."""

from __future__ import annotations

import os
import secrets
import socket
from contextlib import closing
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Mount

from missions.errors import InputError
from missions.serve.guard import HOST, Guard
from missions.serve.jobs import Jobs
from missions.serve.routes import Routes
from missions.serve.workspace import Workspace

USUAL_PORT = 8437


class Server:
    """A `Server` listens from the moment that it is made, and answers once it is `run`.

    Args:
        mission: A mission file or a plan. With None, the mission is empty.
        port: By default the usual one, or any if that is taken. 0 is any.
    """

    def __init__(self, mission: Path | None, port: int | None = None) -> None:
        self.workspace = Workspace(mission)
        self._socket = _listen(port)
        port, token = self._socket.getsockname()[1], secrets.token_urlsafe(24)
        self.address = f"http://{HOST}:{port}/{token}/"
        self._jobs = Jobs()
        routes = [Mount(f"/{token}", routes=Routes(self.workspace, self._jobs).list_all())]
        config = uvicorn.Config(
            Guard(Starlette(routes=routes), port, token),
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=2,
        )
        self._uvicorn = uvicorn.Server(config)

    def run(self) -> None:
        """Answer until Ctrl-C, or until `stop` is called."""
        with self._socket, closing(self._jobs):
            self._uvicorn.run([self._socket])

    def stop(self) -> None:
        self._uvicorn.should_exit = True


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"--port {port} cannot be used: {cause}; give another") from None
