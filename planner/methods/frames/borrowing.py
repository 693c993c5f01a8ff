"""Decorators for kernels that only borrow arrays: they allocate none, and return none.

Such a kernel needs no reference counts. Numba otherwise updates one, atomically, for every array
in a tuple at every call, which can cost many times the work itself.
"""

from __future__ import annotations

import _sightroute_kernel
from _sightroute_kernel import Function


def kernel(function: Function) -> Function:
    return _without_counts(_sightroute_kernel.kernel(function))


def inline_kernel(function: Function) -> Function:
    return _without_counts(_sightroute_kernel.inline_kernel(function))


def _without_counts(compiled: Function) -> Function:
    # With NUMBA_DISABLE_JIT set, a kernel is a plain function and has no options.
    getattr(compiled, "targetoptions", {})["_nrt"] = False
    return compiled
