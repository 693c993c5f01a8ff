"""Compiling many small functions as one kernel.

Numba optimises each function together with a copy of everything that it calls, so a deep call tree
is optimised many times over: two minutes for the default search. A `step` is only translated. The
`lean_kernel` that calls it is optimised once, and cached with all its steps inside.

Nothing here may allocate, since reference counting is off: its atomic operations would cost more
than the search itself.
"""

from __future__ import annotations

from functools import cache
from typing import Any

from numba import types
from numba.core import codegen, compiler, registry
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from _sightroute_kernel import Function


def step(function: Function) -> Function:
    """A function that only a `lean_kernel` or another step calls, with positional arguments."""
    return _register(function, "noinline")


def inline_step(function: Function) -> Function:
    """A `step` that is small and hot, or has one caller."""
    return _register(function, "alwaysinline")


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _register(function: Function, attribute: str) -> Function:
    translate = cache(lambda arguments: _translate(function, arguments, attribute))

    class _Call(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, arguments: Any, _: Any) -> Any:
            return translate(tuple(map(types.unliteral, arguments))).signature

    @lower_builtin(function, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        translated = translate(signature.args)
        context.add_linking_libs([translated.library])
        # Steps raise nothing, so there is no status to check.
        return context.call_internal_no_propagate(builder, translated.fndesc, signature, values)[1]

    infer_global(function, types.Function(_Call))
    return function


def _translate(function: Function, arguments: Any, attribute: str) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = False, "numpy"
    typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
    library = _Unoptimised(target.codegen(), function.__name__)
    translated = compiler.compile_extra(
        typing, target, function, arguments, None, flags, {}, library
    )
    library.get_function(translated.fndesc.llvm_func_name).add_function_attribute(attribute)
    return translated
