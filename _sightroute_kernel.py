"""The decorator that compiles and caches every numba kernel of the three packages.

Numba checks only a kernel's own file before it reuses cached code, so a changed callee in another
file would run stale. Here the cache folder is named after the source of the kernel's module and of
every project module that it imports. The folder is the user's, so a read-only install caches too.
"""

from __future__ import annotations

import ast
import hashlib
import os
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGES = ("terrain", "planner", "missions")
_ROOT = Path(__file__).parent


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. It releases the GIL and divides as numpy does."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that only borrows arrays: it allocates none, and returns none.

    It needs no reference counts. Numba otherwise updates one, atomically, for every array in a
    tuple at every call, which can cost many times the work itself.
    """
    return _compile(function, _nrt=False)


def lean_inline_kernel(function: Function) -> Function:
    """A small hot `lean_kernel` that LLVM must inline into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:  # Compiled code overflows and divides by zero in silence too.
        return np.errstate(all="ignore")(function)
    folder = _cache_folder(Path(function.__code__.co_filename))
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        options |= {"cache": folder is not None, "nogil": True, "no_cfunc_wrapper": True}
        jit = numba.njit(error_model="numpy", **options)
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _cache_folder(module: Path) -> Path | None:
    """Where the kernels of `module` are kept, or None if that place cannot be written."""
    sources, waiting = {module, Path(__file__)}, [module]
    while waiting:
        found = _imported_by(waiting.pop()) - sources
        sources |= found
        waiting += found
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sorted(sources)))
    home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("sightroute")
    folder = Path(home, f"{module.stem}-{digest.hexdigest()[:16]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


@cache
def _imported_by(module: Path) -> frozenset[Path]:
    stems = (_ROOT.joinpath(*name.split(".")) for name in _imported_names(module))
    files = (file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py"))
    return frozenset(file for file in files if file.is_file())


def _imported_names(module: Path) -> Iterator[str]:
    """Project names imported at the top level of `module`. Imports are absolute by lint rule."""
    for node in ast.parse(module.read_bytes()).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith(_PACKAGES))
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith(_PACKAGES):
            yield str(node.module)
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
