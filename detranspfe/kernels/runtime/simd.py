"""A numba type that holds one number for each of BLOCK plans, and arithmetic on it.

Kernels are written as scalar code on these vectors, so they read like the equations and are always SIMD.
Every operation is exactly rounded and works slot by slot. A plan's result therefore depends neither on
its neighbours in the block nor on the CPU's vector width. Plain numbers are broadcast.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

BLOCK = 16

# These exist only inside compiled code.
Single: TypeAlias = Any  # BLOCK float32
Double: TypeAlias = Any  # BLOCK float64
Mask: TypeAlias = Any  # BLOCK booleans

_ELEMENTS = {1: ir.IntType(1), 32: ir.FloatType(), 64: ir.DoubleType()}
INT32 = ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"Vector{bits}")

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType(_ELEMENTS[self.bits], BLOCK)

    @property
    def scalar(self) -> types.Type:
        return {1: types.boolean, 32: types.float32, 64: types.float64}[self.bits]


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


MASK, SINGLE, DOUBLE = VectorType(1), VectorType(32), VectorType(64)


def as_vector(context: Any, builder: Any, value: Any, given: types.Type, wanted: VectorType) -> Any:
    """Broadcasts a number, or converts between precisions."""
    if given == wanted:
        return value
    if isinstance(given, VectorType):
        return (builder.fpext if wanted == DOUBLE else builder.fptrunc)(value, wanted.llvm)
    number = context.cast(builder, value, given, wanted.scalar)
    first = builder.insert_element(wanted.llvm(ir.Undefined), number, INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INT32, BLOCK)(None))


def _common_type(operands: tuple[types.Type, ...]) -> VectorType | None:
    """The one vector type among the operands. Precisions never mix silently."""
    vectors = {kind for kind in operands if isinstance(kind, VectorType)}
    plain = all(isinstance(kind, VectorType | types.Number | types.Boolean) for kind in operands)
    return vectors.pop() if len(vectors) == 1 and plain else None


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        kind = _common_type(called.args)
        assert kind is not None
        pairs = zip(values, called.args, strict=True)
        return emit(builder, *(as_vector(context, builder, value, given, kind) for value, given in pairs))

    return lower


def _define_operator(function: Any, emit: Callable[..., Any], result: VectorType | None = None) -> None:
    class Template(AbstractTemplate):
        def generic(self, operands: Any, _: Any) -> Any:
            kind = _common_type(operands)
            return signature(result or kind, *operands) if kind else None

    infer_global(function)(Template)
    for operands in [
        (VectorType,),
        (VectorType, VectorType),
        (VectorType, types.Number),
        (types.Number, VectorType),
    ]:
        lower_builtin(function, *operands)(_lowering(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _emit in {
    "add": ir.IRBuilder.fadd,
    "sub": ir.IRBuilder.fsub,
    "mul": ir.IRBuilder.fmul,
    "truediv": ir.IRBuilder.fdiv,
    "and": ir.IRBuilder.and_,
    "or": ir.IRBuilder.or_,
}.items():
    _define_operator(getattr(operator, f"__{_name}__"), _emit)
    _define_operator(getattr(operator, f"__i{_name}__"), _emit)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "ne": "!="}.items():
    _define_operator(getattr(operator, _name), _comparison(_symbol), MASK)
_define_operator(operator.neg, ir.IRBuilder.fneg)
_define_operator(operator.invert, lambda builder, mask: builder.xor(mask, MASK.llvm([1] * BLOCK)))


def _call(builder: Any, name: str, *operands: Any) -> Any:
    kind = operands[0].type
    name = f"llvm.{name}.v{BLOCK}f{32 if kind == SINGLE.llvm else 64}"
    prototype = ir.FunctionType(kind, [kind] * len(operands))
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), operands)


def _opaque(builder: Any, vector: Any) -> Any:
    """The same vector, with its origin hidden from LLVM's rewriting."""
    return _call(builder, "arithmetic.fence", vector)


def _slotwise(emit: Callable[..., Any], *operands: types.Type) -> Any:
    kind = _common_type(operands)
    return (kind(*operands), _lowering(emit)) if kind else None


def _conversion(wanted: VectorType, given: types.Type) -> Any:
    return wanted(given), lambda context, builder, _, values: as_vector(
        context, builder, values[0], given, wanted
    )


@intrinsic
def single(_: Any, value: Any) -> Any:
    return _conversion(SINGLE, value)


@intrinsic
def double(_: Any, value: Any) -> Any:
    return _conversion(DOUBLE, value)


@intrinsic
def everywhere(_: Any, flag: Any) -> Any:
    """The mask that is `flag` in every slot."""
    return _conversion(MASK, flag)


def _extreme(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        # Shown a zero, LLVM would compare and mask: twice the work of one max instruction.
        y = _opaque(builder, y)
        return builder.select(builder.fcmp_ordered(symbol, x, y), x, y)

    return emit


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    return _slotwise(_extreme("<"), a, b)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    return _slotwise(_extreme(">"), a, b)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return _slotwise(lambda builder, *operands: _call(builder, "fma", *operands), a, b, c)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _slotwise(lambda builder, x: _call(builder, "sqrt", x), a)


@intrinsic
def absolute(_: Any, a: Any) -> Any:
    return _slotwise(lambda builder, x: _call(builder, "fabs", x), a)


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return _slotwise(lambda builder, x: _call(builder, "floor", x), a)


@intrinsic
def exp(_: Any, a: Any) -> Any:
    """e to a power of at most 0, as 2^n times a Taylor polynomial. It never falls below e^-40."""

    def emit(builder: Any, x: Any) -> Any:
        def constant(value: float) -> Any:
            return a.llvm([value] * BLOCK)

        mantissa, degree = (23, 6) if a == SINGLE else (52, 9)
        x = builder.select(builder.fcmp_ordered(">", x, constant(-40.0)), x, constant(-40.0))
        # Adding this rounds to a whole number, and leaves that number in the lowest bits.
        rounder = constant(1.5 * 2**mantissa)
        shifted = _call(builder, "fma", x, constant(1.4426950408889634), rounder)
        rest = _call(builder, "fma", builder.fsub(shifted, rounder), constant(-0.6931471805599453), x)
        total = constant(1 / math.factorial(degree))
        for power in reversed(range(degree)):
            total = _call(builder, "fma", total, rest, constant(1 / math.factorial(power)))
        integers = ir.VectorType(ir.IntType(a.bits), BLOCK)
        exponent = builder.shl(builder.bitcast(shifted, integers), integers([mantissa] * BLOCK))
        return builder.bitcast(builder.add(builder.bitcast(total, integers), exponent), a.llvm)

    return _slotwise(emit, a)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    kind = _common_type((chosen, otherwise))
    if mask != MASK or kind is None:
        return None

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        a, b = (as_vector(context, builder, values[i], called.args[i], kind) for i in (1, 2))
        # LLVM would turn `x[i] = where(mask, new, x[i])` into a masked store, which AMD's CPUs do slowly.
        return _opaque(builder, builder.select(values[0], a, b))

    return kind(mask, chosen, otherwise), lower


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(BLOCK))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(MASK), lower


@intrinsic
def slot(_: Any, vector: Any, index: Any) -> Any:
    """One plan's number."""
    return vector.scalar(vector, types.int32), lambda context, builder, _, values: builder.extract_element(
        *values
    )


@intrinsic
def wrapped(_: Any, time: Any, period: Any) -> Any:
    """A Single, plus `period` where it is negative. It is at least −`period`."""

    def emit(builder: Any, x: Any, cycle: Any) -> Any:
        # Read as unsigned integers, negative floats are the largest, so one `min` does it.
        now, later = (builder.bitcast(y, ir.VectorType(INT32, BLOCK)) for y in (x, builder.fadd(x, cycle)))
        return builder.bitcast(
            builder.select(builder.icmp_unsigned("<", now, later), now, later), SINGLE.llvm
        )

    return _slotwise(emit, time, period) if time == SINGLE else None
