"""Packs of numbers for Numba kernels, with loads and stores under a mask.

Numba vectorises only plain loops, and a sector's rows are made of short, ragged runs. These few
operations are portable LLVM, which picks the instructions that the processor has. A mask is an
unsigned integer, and a pack has as many numbers as it has bits. Where a bit is off, the number is
neither read nor written, so it may lie outside the array.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

# Numba calls an intrinsic with one more argument than a kernel does, which no annotation can say.
intrinsic = cast(Callable[[Any], Callable[..., Any]], extending.intrinsic)
_declare: Any = cgutils.get_or_insert_function
_Model: Any = extending.models.PrimitiveModel

_INT = ir.IntType(32)
_ALIGNMENT = _INT(8)


class _Pack(types.Type):
    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(name=f"rstbench.Pack{size}")


@extending.register_model(_Pack)
class _PackModel(_Model):  # type: ignore[misc]
    def __init__(self, manager: Any, pack: _Pack) -> None:
        super().__init__(manager, pack, ir.VectorType(ir.DoubleType(), pack.size))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(_declare(builder.module, kind, name), arguments)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    """Return a pointer to array[index], for a call whose arguments start with these two."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind.as_pointer())


def _flags(builder: Any, mask: Any) -> Any:
    return builder.bitcast(mask, ir.VectorType(ir.IntType(1), mask.type.width))


def _spread(builder: Any, value: Any, kind: Any) -> Any:
    if value.type == kind:
        return value
    first = builder.insert_element(kind(None), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, kind.count)(None))


@intrinsic
def load(_typing: Any, array: Any, index: Any, mask: Any) -> Any:
    """Return the numbers from array[index] on, and zeros where the mask is off."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(signature.return_type)
        address = _address(context, builder, signature, arguments, kind)
        name, flags = f"llvm.masked.load.v{kind.count}f64.p0", _flags(builder, arguments[2])
        return _call(builder, name, kind, address, _ALIGNMENT, flags, kind(None))

    return _Pack(mask.bitwidth)(array, types.int64, mask), emit


@intrinsic
def store(_typing: Any, array: Any, index: Any, mask: Any, pack: Any) -> Any:
    """Write a pack from array[index] on, where the mask is on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, arguments[3].type)
        name, flags = f"llvm.masked.store.v{pack.size}f64.p0", _flags(builder, arguments[2])
        _call(builder, name, ir.VoidType(), arguments[3], address, _ALIGNMENT, flags)

    return types.void(array, types.int64, mask, pack), emit


@intrinsic
def multiply_add(_typing: Any, factor: Any, pack: Any, added: Any) -> Any:
    """Return factor·pack + added. The factor and the addend may be packs or single floats."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = arguments[1].type
        packs = (_spread(builder, argument, kind) for argument in arguments)
        return _call(builder, f"llvm.fmuladd.v{pack.size}f64", kind, *packs)

    return pack(factor, pack, added), emit


@intrinsic
def times_minus_i(_typing: Any, pack: Any) -> Any:
    """Multiply complex numbers, whose real and imaginary parts alternate, by −i."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        places = [pack.size + k - 1 if k % 2 else k + 1 for k in range(pack.size)]
        picks = ir.VectorType(_INT, pack.size)(places)
        return builder.shuffle_vector(arguments[0], builder.fneg(arguments[0]), picks)

    return pack(pack), emit


@intrinsic
def total(_typing: Any, pack: Any) -> Any:
    """Return the sum of a pack's numbers."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        name, zero = f"llvm.vector.reduce.fadd.v{pack.size}f64", ir.DoubleType()(0)
        return _call(builder, name, zero.type, zero, *arguments)

    return types.float64(pack), emit


@intrinsic
def prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Ask for array[index] to be brought into the cache. It may lie outside the array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, ir.IntType(8))
        to_read, all_caches, data = _INT(0), _INT(3), _INT(1)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, to_read, all_caches, data)

    return types.void(array, types.int64), emit
