"""A hint to the processor. A large stock does not fit in its cache, and is visited out of order."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, array: Any, byte: Any) -> Any:
    """Start loading that byte of an array. Nothing is read, so it may lie beyond the end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], byte, types.intp)
        word, pointer = cgutils.int32_t, cgutils.voidptr_t
        kind = cgutils.ir.FunctionType(cgutils.ir.VoidType(), [pointer, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        address = cgutils.pointer_add(builder, start, offset, pointer)
        # To be read, kept in every level of the cache, and data rather than code.
        builder.call(hint, [address, word(0), word(3), word(1)])

    return types.void(array, byte), generate
