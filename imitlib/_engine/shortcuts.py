"""All that reaches below numba's ordinary interface. Without it the kernels are only slower.

`docs/performance.md` shows what each shortcut is worth.
"""

import hashlib
import os
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import extending

NEWEST_TRIED = (0, 68)
_NO_WRAPPERS = ("no_cpython_wrapper", "no_cfunc_wrapper")


class Reference(numba.types.Type):
    """A pointer to a named tuple. numba would pass its arrays as seven arguments each."""

    def __init__(self, target: Any) -> None:
        self.target = target
        digest = hashlib.sha256(str(target).encode()).hexdigest()[:8]
        super().__init__(f"{target.instance_class.__name__}_{digest}")


def by_reference(kind: type) -> Any:
    """Let kernels pass a named tuple around as one pointer. They may only read its fields."""
    if "references" in IN_USE:
        _pass_by_reference(kind)
    return kind


def prefetch(array: np.ndarray, index: int) -> None:
    """Start loading `array[index]` into the cache. An index out of range does no harm."""


def _pass_by_reference(kind: type) -> None:
    @extending.typeof_impl.register(kind)
    def type_of(value: Any, _: Any) -> Reference:
        return Reference(numba.types.BaseTuple.from_types([*map(numba.typeof, value)], kind))


def _define_references() -> None:
    from numba.core import cgutils
    from numba.core.imputils import impl_ret_borrowed
    from numba.core.typing.templates import AttributeTemplate

    @extending.register_model(Reference)
    class Pointer(extending.models.PrimitiveModel):
        def __init__(self, models: Any, kind: Reference) -> None:
            super().__init__(models, kind, models.lookup(kind.target).get_value_type().as_pointer())

    @extending.infer_getattr
    class Fields(AttributeTemplate):
        key = Reference

        def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
            return kind.target[kind.target.fields.index(name)]

    @extending.lower_getattr_generic(Reference)
    def read(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
        at = kind.target.fields.index(name)
        field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, at))
        return impl_ret_borrowed(context, builder, kind.target[at], field)

    @extending.unbox(Reference)
    def unbox(kind: Reference, value: Any, call: Any) -> Any:
        def release() -> None:
            call.context.nrt.decref(call.builder, kind.target, native.value)
            if native.cleanup:  # of the references within this one
                native.cleanup()

        native = call.unbox(kind.target, value)
        pointer = cgutils.alloca_once_value(call.builder, native.value)
        return extending.NativeValue(pointer, native.is_error, release)


def _define_prefetch() -> Any:
    from llvmlite import ir
    from numba.core import cgutils

    def signature_and_code(typing: Any, array: Any, index: Any) -> Any:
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

    hint: Any = extending.intrinsic(signature_and_code)
    return lambda array, index: hint(array, index)


class _Probe(NamedTuple):
    values: np.ndarray


def _usable() -> tuple[set[str], Any]:
    """The shortcuts to take, and the body of `prefetch`. A newer numba must pass a trial first."""
    declined = os.environ.get("IMITLIB_WITHOUT", "").split(",")
    wanted = {"references", "unwrapped", "prefetch"} - set(declined)
    try:
        _define_references()
        hint = _define_prefetch()
        if numba.version_info.short > NEWEST_TRIED:
            _pass_by_reference(_Probe)
            unwrapped: Any = dict.fromkeys(_NO_WRAPPERS, True)
            inner = numba.njit(**unwrapped)(hint)
            numba.njit(lambda values: inner(values, 0))(np.ones(1))
            if numba.njit(lambda probe: probe.values[1])(_Probe(np.arange(2))) != 1:
                return set(), None
    except Exception:  # whatever has changed inside numba, its ordinary interface remains
        return set(), None
    return wanted, hint


IN_USE, _hint = _usable()
# A kernel that Python never calls needs no wrapper, which takes long to compile.
UNWRAPPED: Any = dict.fromkeys(_NO_WRAPPERS if "unwrapped" in IN_USE else (), True)
WRAPPED_FOR_PYTHON: Any = dict.fromkeys(_NO_WRAPPERS[1:] if UNWRAPPED else (), True)


@extending.overload(prefetch)
def _compiled_prefetch(array, index):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    # numba wants this signature to equal the body's, annotations included.
    return _hint if "prefetch" in IN_USE else lambda array, index: None
