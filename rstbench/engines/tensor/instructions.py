"""Two machine instructions that Numba has no word for."""

from typing import Any

from numba import types
from numba.core.cgutils import raw_memcpy
from numba.extending import intrinsic

# Neighbours that stay neighbours are copied this many at a time.
RUN = 8


def _ones(_typing: Any, word: Any) -> Any:
    """Count the set bits of a word."""
    return types.int64(word), lambda _context, builder, _signature, args: builder.ctpop(args[0])


def _copy_run(_typing: Any, source: Any, start: Any, target: Any, target_start: Any) -> Any:
    """Copy `RUN` numbers as one vector. A loop would first test whether the arrays overlap."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        here = builder.gep(context.make_array(source)(context, builder, args[0]).data, [args[1]])
        there = builder.gep(context.make_array(target)(context, builder, args[2]).data, [args[3]])
        count = context.get_constant(types.intp, RUN)
        raw_memcpy(builder, there, here, count, source.dtype.bitwidth // 8)

    return types.void(source, start, target, target_start), generate


ones = intrinsic(_ones)
copy_run = intrinsic(_copy_run)
