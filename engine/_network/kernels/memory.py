"""Hints that change no result. A million nodes do not fit in the cache, so most time goes on waiting."""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from engine._core.jit import kernel

_LARGE_PAGE, _MADV_HUGEPAGE = 1 << 21, 14
_madvise = types.ExternalFunction("madvise", types.intc(types.intp, types.intp, types.intc))


def _as_it_is(array: NDArray) -> NDArray:
    return array


def _in_large_pages(array: NDArray) -> NDArray:
    """For an array not yet written to. NumPy asks Linux for this by itself, but Numba does not."""
    start = -(-np.intp(array.ctypes.data) // _LARGE_PAGE) * _LARGE_PAGE
    length = (np.intp(array.ctypes.data) + array.nbytes - start) // _LARGE_PAGE * _LARGE_PAGE
    if length > 0:
        _madvise(start, length, _MADV_HUGEPAGE)
    return array


in_large_pages = kernel(_in_large_pages if sys.platform == "linux" else _as_it_is)


@intrinsic
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Start loading a row of a C-contiguous array. A row out of range is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        struct = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, types.intp)
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        offset = builder.mul(index, builder.extract_value(struct.strides, 0))
        address = builder.gep(builder.bitcast(struct.data, pointer), [offset])
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(hint, [address, word(0), word(3), word(1)])  # To read, to keep near, and data.
        return context.get_dummy_value()

    return types.void(array, row), generate
