"""Pass a NamedTuple between kernels by reference.

Numba passes a tuple as one argument for each field of each array in it. The search's `Chain` would
be 250 arguments at every call, which slows the search and makes it several times slower to compile.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar
from zlib import crc32

from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Parts = TypeVar("Parts")


class _Reference(types.Type):  # type: ignore[misc]
    """A `_Reference` points to a NamedTuple and has its fields, nested tuples as references."""

    def __init__(self, parts: Any) -> None:
        self.parts = parts
        super().__init__(f"{parts.instance_class.__name__}@{crc32(parts.name.encode()):x}")


@register_model(_Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, cgutils.voidptr_t)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        field = reference.parts[reference.parts.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.parts.fields.index(name)
    parts = builder.bitcast(pointer, context.get_value_type(reference.parts).as_pointer())
    field = cgutils.gep_inbounds(builder, parts, 0, index)
    if isinstance(reference.parts[index], types.BaseNamedTuple):
        return builder.bitcast(field, cgutils.voidptr_t)
    return builder.load(field)


def _refer(_: Any, parts: Any) -> Any:
    """Type and generate `by_reference`, which puts `parts` on the stack and returns its address."""

    def store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, values[0]), cgutils.voidptr_t)

    return _Reference(parts)(parts), store


if TYPE_CHECKING or config.DISABLE_JIT:

    def by_reference(parts: Parts) -> Parts:
        """Return a reference to `parts` that is good until the calling kernel returns."""
        return parts

else:
    by_reference = intrinsic(_refer)
