"""How kernels are compiled, and the records that they share with Python."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

# Kernels hand control back after this many switches, so that Ctrl-C and progress bars work.
WORK_PER_CALL = 200_000

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_EDITION = hashlib.sha256(_SOURCES).hexdigest()[:8]


def kernel(function: Callable[..., Any], inline: bool = False) -> Callable[..., Any]:
    """Compile a function that allocates nothing: its caller in Python owns every array."""
    # numba's cache misses a change in a callee's file, so the name carries all the sources.
    function.__qualname__ += f"_{_EDITION}"
    # Counting references to a tuple of arrays at each call would cost more than the work.
    options: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
    return numba.njit(cache=True, forceinline=inline, error_model="numpy", **options)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small kernel into its callers."""
    return kernel(function, inline=True)


def view(function: Callable[..., Any]) -> Callable[..., Any]:
    """Paste a function that returns a slice into its callers, as kernels cannot return one."""
    return numba.njit(inline="always")(function)


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]` into the cache. An index out of range does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0])
        place = context.cast(builder, arguments[1], index, numba.intp)
        offset = builder.mul(place, builder.extract_value(data.strides, 0))
        address = builder.gep(builder.bitcast(data.data, cgutils.voidptr_t), [offset])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_nearby, of_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(hint, [address, for_reading, keep_nearby, of_data])

    return numba.void(array, index), generate


prefetch: Any = intrinsic(_prefetch)


def record(**fields: type) -> np.dtype:
    """Describe a record whose fields kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


def blank(fields: np.dtype) -> Any:
    """Make one zeroed record that kernels can change in place."""
    return np.zeros(1, fields)[0]
