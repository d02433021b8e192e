"""All that reaches below numba's ordinary interface. Without it the kernels are only slower.

`docs/performance.md` shows what each shortcut is worth.
"""

import hashlib
import os
import warnings
from types import SimpleNamespace
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import extending

NEWEST_TRIED = (0, 68)


class Reference(numba.types.Type):
    """A pointer to a named tuple. numba would pass its arrays as seven arguments each."""

    def __init__(self, target: Any) -> None:
        self.target = target
        digest = hashlib.sha256(str(target).encode()).hexdigest()[:8]
        super().__init__(f"{target.instance_class.__name__}_{digest}")


def by_reference(kind: type) -> Any:
    """Pass a named tuple as a pointer. Kernels may read its fields, but not hand them to Python."""
    if "references" in IN_USE:
        _pass_by_reference(kind)
    return kind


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
        if isinstance(kind.target[at], numba.types.Array):
            # The tuple outlives the kernel, so references to its arrays need no counting.
            owner = context.data_model_manager[kind.target[at]].get_field_position("meminfo")
            return builder.insert_value(field, field.type.elements[owner](None), owner)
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


def _define_options() -> tuple[dict[str, Any], dict[str, Any]]:
    """Numba's options for kernels and for entries, so that code is optimised once, in an entry."""
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Lean(JITCodeLibrary):
        """numba would prepare passes even for a declaration, and vectorise loops that are short."""

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout
            for function in module.functions:
                if isinstance(self, Draft) and not function.is_declaration:
                    passes, builder = self._codegen._function_pass_manager()
                    passes.run(function, builder)

        def _optimize_final_module(self) -> None:
            passes, builder = self._codegen._module_pass_manager(loop_vectorize=False)
            passes.run(self._final_module, builder)

    # Older versions ran their passes in another way.
    base: Any = Lean if numba.version_info.short >= (0, 68) else JITCodeLibrary

    class Draft(base):
        """Code that is only ever linked into its callers."""

        codegen: Any = SimpleNamespace(set_env=lambda *_: None)

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            return 0

    def options(kind: type, **others: bool) -> dict[str, Any]:
        class Pipeline(Compiler):
            def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
                library = kind(target.codegen(), kind.__name__)
                library.enable_object_caching()
                super().__init__(typing, target, library, *rest)

        return {"pipeline_class": Pipeline, "no_cfunc_wrapper": True, **others}

    return options(Draft, no_cpython_wrapper=True), options(base)


class _Probe(NamedTuple):
    values: np.ndarray


def _usable() -> tuple[set[str], Any, Any]:
    """The shortcuts to take, and numba's options. A newer numba must pass a trial first."""
    declined = os.environ.get("IMITLIB_WITHOUT", "").split(",")
    wanted = {"references", "unwrapped"} - set(declined)
    try:
        _define_references()
        for_kernels, for_entries = _define_options()
        if numba.version_info.short > NEWEST_TRIED:
            _pass_by_reference(_Probe)
            inner = numba.njit(**for_kernels)(lambda probe: probe.values[1])
            outer = numba.njit(**for_entries)(lambda probe: inner(probe))
            if outer(_Probe(np.arange(2))) != 1:
                raise RuntimeError("a trial gave a wrong answer")
    except Exception as error:  # whatever has changed inside numba, its ordinary interface remains
        if wanted:
            tried = ".".join(map(str, NEWEST_TRIED))
            warnings.warn(
                f"imitlib's shortcuts do not work with numba {numba.__version__} ({error!r:.100}). "
                "Results stay the same, but planning can be 50 times slower. For the full speed, "
                f'run: pip install "numba=={tried}.*"',
                stacklevel=1,
            )
        return set(), {}, {}
    return (wanted, for_kernels, for_entries) if "unwrapped" in wanted else (wanted, {}, {})


IN_USE, FOR_KERNELS, FOR_ENTRIES = _usable()
