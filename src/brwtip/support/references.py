"""`Reference`: a way to hand a large NamedTuple to a kernel as a single address.

Numba passes a tuple by value, and an array as seven numbers. So a tuple of fifty arrays is hundreds
of arguments in every call between compiled functions, which is slow to compile. It is also slow to
convert in every call from Python.

A `Reference` writes the tuple once into a block of 64-bit words. A number takes one word, an array
takes its address and its shape, and an inner NamedTuple takes the words of its own fields. Compiled
code reads a field as it would from the tuple, by its name. It cannot index or unpack a reference.
"""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array

from brwtip.support.source import module_digest


class Reference:
    """A NamedTuple of numbers, contiguous arrays and such tuples, for kernels to read by address.

    The arrays are not copied, so a kernel may write to them. It must not return them to Python.
    """

    def __init__(self, fields: tuple[Any, ...]) -> None:
        self._fields = fields  # This keeps the arrays alive.
        self._block = np.frombuffer(b"".join(_words_of(fields)), np.uint64)
        self.address = self._block.ctypes.data
        self._numba_type_ = _ReferenceType(numba.typeof(fields))  # Numba looks for this name.


def _words_of(value: Any) -> Iterator[bytes]:
    """Yield the bytes of the words that stand for a value."""
    if hasattr(value, "_fields"):
        for field in value:
            yield from _words_of(field)
    elif isinstance(value, np.ndarray) and value.flags.c_contiguous:
        yield np.array([value.ctypes.data, *value.shape], np.uint64).tobytes()
    elif isinstance(value, int | float | np.integer | np.bool_):
        yield np.array(value).tobytes().ljust(8, b"\0")
    else:
        raise TypeError(f"a Reference cannot hold {value!r}")


def _word_count(kind: Any) -> int:
    """Return the number of words that stand for a value of this numba type."""
    if isinstance(kind, types.BaseTuple):
        return sum(map(_word_count, kind))
    return 1 + kind.ndim if isinstance(kind, types.Array) else 1


class _ReferenceType(types.Type):
    """Numba's type for a `Reference`, or for a tuple within one. Its value is an address."""

    def __init__(self, target: Any) -> None:
        self.target = target  # The tuple's own type.
        self.instance_class = target.instance_class  # `by_model` goes by this.
        # The name goes into the cache's key, so kernels are compiled anew if this file changes.
        super().__init__(f"Reference({target}, {module_digest(__name__)})")

    @property
    def key(self) -> Any:
        """What tells this type from others: tuples of two classes may have the same name."""
        return self.target


register_model(_ReferenceType)(models.OpaqueModel)


@unbox(_ReferenceType)
def _address_of(kind: _ReferenceType, reference: Any, unboxing: Any) -> Any:
    """Emit the instructions that take the address from a `Reference`, as Python calls a kernel."""
    python = unboxing.pyapi
    number = python.object_getattr_string(reference, "address")
    address = python.long_as_voidptr(number)
    python.decref(number)
    return NativeValue(address)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Tells numba the type of each field of a reference."""

    key = _ReferenceType

    def generic_resolve(self, kind: _ReferenceType, name: str) -> Any:
        if name not in kind.target.fields:
            return None
        field = kind.target[kind.target.fields.index(name)]
        return _ReferenceType(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_ReferenceType)
def _read_field(context: Any, builder: Any, kind: _ReferenceType, block: Any, name: str) -> Any:
    """Emit the instructions that read the field with this name."""
    index = kind.target.fields.index(name)
    field, first_word = kind.target[index], sum(map(_word_count, kind.target.types[:index]))

    def address_of_word(k: int) -> Any:
        return builder.gep(block, [cgutils.intp_t(8 * (first_word + k))], inbounds=True)

    def word(k: int, form: Any) -> Any:
        address = builder.bitcast(address_of_word(k), form.as_pointer())
        loaded = builder.load(address)
        # The block never changes. Knowing that, LLVM can read it once before a loop.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if isinstance(field, types.BaseNamedTuple):
        return address_of_word(0)
    if not isinstance(field, types.Array):
        model = context.data_model_manager[field]
        return model.from_data(builder, word(0, model.get_data_type()))
    item = context.get_data_type(field.dtype)
    shape = [word(1 + axis, cgutils.intp_t) for axis in range(field.ndim)]
    strides = [cgutils.intp_t(context.get_abi_sizeof(item))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(field)(context, builder)
    populate_array(array, word(0, item.as_pointer()), shape, strides, strides[-1], meminfo=None)
    return array._getvalue()
