"""Sightroute plans drone photo missions: `plan` one from GIS files, then `save` it.

This package gives the public names of the package `missions` under the distribution's own name.
"""

from typing import TYPE_CHECKING

import missions

if TYPE_CHECKING:
    from missions import *  # noqa: F403
else:
    __all__ = missions.__all__

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'sightroute' has no attribute {name!r}")
        return getattr(missions, name)

    def __dir__():
        return __all__
