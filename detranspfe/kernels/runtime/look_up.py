"""Small tables that are read in registers, since gathering from memory costs several times as much."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from detranspfe.kernels.runtime.simd import BLOCK, INT32, SINGLE

ENTRIES = 8  # what one AVX2 instruction can choose from


@intrinsic
def look_up(_: Any, table: Any, entry_of: Any, position: Any) -> Any:
    """table[entry_of[int(position)]], all Singles. Positions are below BLOCK, and entries below ENTRIES."""

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        features = context.codegen().magic_tuple()[2].split(",")
        emit = _with_avx512 if "+avx512f" in features else _with_avx2 if "+avx2" in features else _one_by_one
        return emit(builder, values[0], *(builder.fptosi(x, ir.VectorType(INT32, BLOCK)) for x in values[1:]))

    return SINGLE(SINGLE, SINGLE, SINGLE), lower


def _one_by_one(builder: Any, table: Any, entry_of: Any, positions: Any) -> Any:
    found = SINGLE.llvm(ir.Undefined)
    for i in map(INT32, range(BLOCK)):
        entry = builder.extract_element(entry_of, builder.extract_element(positions, i))
        found = builder.insert_element(found, builder.extract_element(table, entry), i)
    return found


def _with_avx512(builder: Any, table: Any, entry_of: Any, positions: Any) -> Any:
    by_position = _permute(builder, "avx512.permvar.sf.512", table, entry_of)
    return _permute(builder, "avx512.permvar.sf.512", by_position, positions)


def _with_avx2(builder: Any, table: Any, entry_of: Any, positions: Any) -> Any:
    # A byte shuffle finds the entries. It leaves other bytes above them, which the permutation ignores.
    entry_bytes = _pick(
        builder, builder.trunc(entry_of, ir.VectorType(ir.IntType(8), BLOCK)), [*range(BLOCK)] * 2
    )
    halves = []
    for first in (0, ENTRIES):
        half = _pick(builder, positions, [*range(first, first + ENTRIES)])
        entries = _permute(builder, "avx2.pshuf.b", entry_bytes, builder.bitcast(half, entry_bytes.type))
        entries = builder.bitcast(entries, half.type)
        halves.append(_permute(builder, "avx2.permps", _pick(builder, table, [*range(ENTRIES)]), entries))
    return builder.shuffle_vector(*halves, ir.VectorType(INT32, BLOCK)([*range(BLOCK)]))


def _pick(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(INT32, len(places))(places))


def _permute(builder: Any, instruction: str, table: Any, indices: Any) -> Any:
    prototype = ir.FunctionType(table.type, [table.type, indices.type])
    function = cgutils.get_or_insert_function(builder.module, prototype, f"llvm.x86.{instruction}")
    return builder.call(function, [table, indices])
