"""Bundles of arrays that reach a kernel as one pointer.

A `Struct` subclass is a dataclass whose annotations say how kernels see each field. In Python its arrays
are NumPy arrays. In a kernel they are bare pointers, with no bounds checks and no reference counts, so
passing a whole network costs nothing. A table of vectors has shape (rows, BLOCK) in Python.
"""

import dataclasses
import math
import operator
import typing
from collections.abc import Mapping
from itertools import accumulate
from typing import Annotated, Any, ClassVar, Self, TypeAlias, dataclass_transform

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from detranspfe.kernels.runtime.simd import BLOCK, DOUBLE, SINGLE, VectorType, as_vector

_WORD = ir.IntType(64)
_ALIGNMENT = 64


class TableType(types.Type):
    """A pointer to vectors."""

    def __init__(self, vector: VectorType) -> None:
        self.vector = vector
        super().__init__(name=f"Table{vector.bits}")


class StructType(types.Type):
    """A pointer to one 8-byte word for each field."""

    def __init__(self, name: str, fields: dict[str, types.Type]) -> None:
        self.fields = fields
        super().__init__(name=name)


Ints: TypeAlias = Annotated[Any, types.CPointer(types.int32), np.int32]
Reals: TypeAlias = Annotated[Any, types.CPointer(types.float64), np.float64]
ShortReals: TypeAlias = Annotated[Any, types.CPointer(types.float32), np.float32]
Singles: TypeAlias = Annotated[Any, TableType(SINGLE), np.float32]
Doubles: TypeAlias = Annotated[Any, TableType(DOUBLE), np.float64]


def new_table(rows: int, dtype: type) -> Any:
    """Zeroed vectors, aligned to cache lines."""
    size = rows * BLOCK * np.dtype(dtype).itemsize
    memory = np.zeros(size + _ALIGNMENT, np.uint8)
    skip = -memory.ctypes.data % _ALIGNMENT
    return memory[skip : skip + size].view(dtype).reshape(rows, BLOCK)


def per(*units: str) -> Any:
    """Declares that a field has one row for each combination of these units, for `Struct.allocate`."""
    return dataclasses.field(metadata={"units": units})


@dataclass_transform()
class Struct:
    """Fields are fixed once it is built; the contents of its arrays may change."""

    _numba_type_: ClassVar[StructType]

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(eq=False, repr=False)(cls)
        fields = {name: _numba_type(hint) for name, hint in cls.__annotations__.items()}
        cls._numba_type_ = StructType(f"{cls.__module__}.{cls.__name__}", fields)

    @classmethod
    def allocate(cls, counts: Mapping[str, int], **given: Any) -> Self:
        """Zeroes for every `per` field. A field named `tables` is told where the tables lie."""
        rows = {
            field.name: math.prod(counts[unit] for unit in field.metadata["units"])
            for field in dataclasses.fields(cls)  # type: ignore[arg-type]
            if field.metadata
        }
        hints, memory = cls.__annotations__, []
        fields: dict[str, Any] = {
            name: np.zeros(rows[name]) for name in rows if hints[name] not in (Singles, Doubles)
        }
        for hint in (Singles, Doubles):
            sizes = {name: size for name, size in rows.items() if hints[name] == hint}
            memory.append(new_table(sum(sizes.values()), typing.get_args(hint)[2]))
            fields.update(zip(sizes, np.split(memory[-1], list(accumulate(sizes.values()))), strict=False))
        if "tables" in hints:
            fields["tables"] = Tables(len(memory[0]), memory[0], len(memory[1]), memory[1])
        return cls(**fields, **given)

    def __post_init__(self) -> None:
        hints = type(self).__annotations__
        self._words = np.zeros(len(hints), np.int64)
        for index, (name, hint) in enumerate(hints.items()):
            value = getattr(self, name)
            if hint is float:
                self._words.view(np.float64)[index] = value
            elif hint in (int, bool):
                self._words[index] = value
            elif isinstance(value, Struct):
                self._words[index] = value.address
            else:
                array = np.ascontiguousarray(value, typing.get_args(hint)[2])
                setattr(self, name, array)
                self._words[index] = array.ctypes.data
        self.address: int = self._words.ctypes.data

    def __reduce__(self) -> Any:
        raise TypeError("a Struct holds addresses: build another rather than copy it")


def _numba_type(hint: Any) -> types.Type:
    if typing.get_origin(hint) is Annotated:
        return typing.get_args(hint)[1]
    return {int: types.int64, bool: types.int64, float: types.float64}.get(hint) or hint._numba_type_


class Tables(Struct):
    """All the tables of another struct, end to end."""

    single_rows: int
    singles: Singles
    double_rows: int
    doubles: Doubles


@register_model(TableType)
class _TableModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: TableType) -> None:
        super().__init__(manager, kind, kind.vector.llvm.as_pointer())


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(StructType)
def _unbox_struct(kind: StructType, struct: Any, unboxer: Any) -> NativeValue:
    address = unboxer.pyapi.object_getattr_string(struct, "address")
    pointer = unboxer.builder.inttoptr(unboxer.pyapi.long_as_longlong(address), _WORD.as_pointer())
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> types.Type | None:
        return struct.fields.get(name)


@lower_getattr_generic(StructType)
def _load_field(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    word = builder.gep(pointer, [_WORD(list(struct.fields).index(name))])
    value = builder.load(builder.bitcast(word, context.get_value_type(struct.fields[name]).as_pointer()))
    # Fields never change, so LLVM may lift this load out of loops that store to the arrays.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@infer_global(operator.getitem)
class _ReadTyping(AbstractTemplate):
    def generic(self, operands: Any, _: Any) -> Any:
        table = operands[0]
        return table.vector(table, types.intp) if isinstance(table, TableType) else None


@infer_global(operator.setitem)
class _WriteTyping(AbstractTemplate):
    def generic(self, operands: Any, _: Any) -> Any:
        table = operands[0]
        return types.none(table, types.intp, operands[2]) if isinstance(table, TableType) else None


@lower_builtin(operator.getitem, TableType, types.Integer)
def _read(context: Any, builder: Any, called: Any, values: Any) -> Any:
    return builder.load(builder.gep(values[0], [values[1]]), align=_ALIGNMENT)


@lower_builtin(operator.setitem, TableType, types.Integer, types.Any)
def _write(context: Any, builder: Any, called: Any, values: Any) -> Any:
    """Broadcasts a number, and converts a vector to the table's precision."""
    vector = as_vector(context, builder, values[2], called.args[2], called.args[0].vector)
    builder.store(vector, builder.gep(values[0], [values[1]]), align=_ALIGNMENT)
    return context.get_dummy_value()


@intrinsic
def rows_from(_: Any, table: Any, first: Any) -> Any:
    """The table or array that starts at row `first` of another."""
    return table(table, types.intp), lambda context, builder, _, values: builder.gep(values[0], [values[1]])


@intrinsic
def as_numbers(_: Any, table: Any) -> Any:
    """A table as a flat array, in which slot s of row r is at r·BLOCK + s."""
    flat = types.CPointer(table.vector.scalar)
    return flat(table), lambda context, builder, _, values: builder.bitcast(
        values[0], context.get_value_type(flat)
    )


@intrinsic
def table_in(_: Any, array: Any) -> Any:
    """An array of doubles as a table, from its first aligned entry on. So it needs one row to spare."""
    table = TableType(DOUBLE)

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = builder.ptrtoint(context.make_array(array)(context, builder, values[0]).data, _WORD)
        aligned = builder.and_(builder.add(address, _WORD(_ALIGNMENT - 1)), _WORD(-_ALIGNMENT))
        return builder.inttoptr(aligned, context.get_value_type(table))

    return table(array), lower
