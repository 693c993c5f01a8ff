"""Compile and cache every numba kernel of the three packages, through the decorators here.

Numba optimises each function together with a copy of everything that it calls, so a deep call tree
is optimised many times over: two minutes for the default search. Here a lean function that compiled
code calls is only translated. The kernel that Python calls is optimised once, and cached with all
its callees inside. This drives parts of numba that are not public.

Numba checks only a kernel's own file before it reuses cached code, so a changed callee in another
file would run stale. Here the cache folder is named after the source of the kernel's module and of
every project module that it imports. The folder is the user's, so a read-only install caches too.
"""

from __future__ import annotations

import ast
import hashlib
import os
from collections.abc import Callable, Iterator
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba import types
from numba.core import codegen, compiler, registry
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGES = ("terrain", "planner", "missions")
_ROOT = Path(__file__).parent
_FLAGS_HASH = hash(compiler.Flags())
"""Numba hashes only the names of its flags, so all sets of them have this hash."""


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. It releases the GIL and divides as numpy does."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Compile a `kernel` that only borrows arrays: it allocates and returns none, and cannot raise.

    It needs no reference counts. Numba otherwise updates one, atomically, for every array in a
    tuple at every call, which can cost many times the work itself. Its arguments are positional.
    """
    return link_into_callers(function, _compile(function, _nrt=False))


def lean_inline_kernel(function: Function) -> Function:
    """Compile a small, hot `lean_kernel` that LLVM must inline into its callers."""
    return link_into_callers(function, _compile(function, _nrt=False), "alwaysinline")


def link_into_callers(function: Function, from_python: Function, *attributes: str) -> Function:
    """Return a function that Python runs as `from_python`, and compiled code as `function`.

    There it is translated once for each signature, and gets the given LLVM `attributes`.
    """
    translate = cache(lambda arguments: _translate(function, arguments, attributes))

    @wraps(function)
    def entry(*arguments: Any) -> Any:
        return from_python(*arguments)

    class _Call(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(entry)

        def generic(self, arguments: Any, _: Any) -> Any:
            return translate(tuple(map(types.unliteral, arguments))).signature

    @lower_builtin(entry, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        translated = translate(signature.args)
        context.add_linking_libs([translated.library])
        # A lean function raises nothing, so there is no status to check.
        return context.call_internal_no_propagate(builder, translated.fndesc, signature, values)[1]

    infer_global(entry, types.Function(_Call))
    return cast(Function, entry)


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    """This library skips the optimisation of its module, since it is only linked into callers."""

    def _optimize_functions(self, module: Any) -> None:
        """Simplify as numba does, but set up no passes for the many mere declarations."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Flags(compiler.Flags):  # type: ignore[misc]
    """These flags compare quickly, as they are in the key of each overload that numba looks up."""

    def __eq__(self, other: Any) -> bool:
        return self._values == getattr(other, "_values", None) or bool(super().__eq__(other))

    def __hash__(self) -> int:
        return _FLAGS_HASH


def _translate(function: Function, arguments: Any, attributes: tuple[str, ...]) -> Any:
    """Translate `function` to unoptimised LLVM code for the numba types in `arguments`."""
    flags = _Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = False, "numpy"
    typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
    library = _Unoptimised(target.codegen(), function.__name__)
    translated = compiler.compile_extra(
        typing, target, function, arguments, None, flags, {}, library
    )
    for attribute in attributes:
        library.get_function(translated.fndesc.llvm_func_name).add_function_attribute(attribute)
    return translated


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
    """Return the cache folder for the kernels of `module`, or None if it cannot be written."""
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
    """Return the project's source files that `module` imports directly."""
    stems = (_ROOT.joinpath(*name.split(".")) for name in _imported_names(module))
    files = (file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py"))
    return frozenset(file for file in files if file.is_file())


def _imported_names(module: Path) -> Iterator[str]:
    """Yield the project names that `module` imports at its top level.

    A lint rule keeps every import absolute.
    """
    for node in ast.parse(module.read_bytes()).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith(_PACKAGES))
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith(_PACKAGES):
            yield str(node.module)
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
