"""Choose between two steps by the layout of a record, as their caller is compiled."""

from __future__ import annotations

from functools import wraps
from typing import Any, cast

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from _sightroute_kernel import Function


def by_field(name: str, present: Function, absent: Function) -> Function:
    """Return a step that is `present` if an argument is a record with field `name`, else `absent`.

    Unlike a branch, it never compiles the one that is not chosen.
    """

    def choose(arguments: Any) -> Function:
        has_field = (isinstance(each, types.Record) and name in each.fields for each in arguments)
        return present if any(has_field) else absent

    @wraps(present)
    def either(*_: Any) -> None:
        raise TypeError("only compiled code can call a step")

    class _Call(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(either)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            chosen = self.context.resolve_value_type(choose(arguments))
            return self.context.resolve_function_type(chosen, arguments, keywords)

    @lower_builtin(either, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_function(choose(signature.args), signature)(builder, values)

    infer_global(either, types.Function(_Call))
    return cast(Function, either)
