"""Run the `sightroute` command line. A command imports nothing heavy until it runs."""

from __future__ import annotations

import _thread
import io
import sys
import threading
from collections.abc import Sequence

from missions.garbage import collect_rarely

__all__ = ["main"]

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status.

    It is 0 when done, 1 if a plan has faults, 2 for bad input, 3 if a sweep lacks a sector, and
    130 if interrupted.
    """
    usual_hook = sys.unraisablehook

    def repeat_interrupt(lost: sys.UnraisableHookArgs) -> None:
        """Raise again a Ctrl-C that Python dropped, in a finaliser or a callback from C."""
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, _thread.interrupt_main).start()
        else:
            usual_hook(lost)

    try:
        sys.unraisablehook = repeat_interrupt
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # Its code page may lack a name's letters.
                stream.reconfigure(errors="backslashreplace")
        from missions.cli.app import run

        with collect_rarely():
            return run(sys.argv[1:] if arguments is None else arguments)
    except BaseException as error:
        if _follows_interrupt(error):
            return _INTERRUPTED
        raise
    finally:
        sys.unraisablehook = usual_hook


def _follows_interrupt(error: BaseException | None) -> bool:
    """Tell whether Ctrl-C caused an error, as it may in a library that is still loading."""
    if error is None or isinstance(error, KeyboardInterrupt):
        return error is not None
    return _follows_interrupt(error.__cause__ or error.__context__)
