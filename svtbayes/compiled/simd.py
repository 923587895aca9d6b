"""SIMD across models: a numba type that holds one float of each of eight in a vector register.

Each model's place in the register is a lane. Physics that is written with arithmetic, comparisons
and the functions here, rather than with `if`, compiles both for lanes and for plain floats, and
also runs on NumPy arrays. No lane ever affects another's result.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from svtbayes.arrays import Floats
from svtbayes.compiled.jit import kernel

WIDTH = 8

# A float or lanes of floats, and likewise a truth value. numba tells them apart as it compiles.
Real: TypeAlias = Any
Mask: TypeAlias = Any


def where(mask: Mask, chosen: Real, other: Real) -> Real:
    """`chosen` where the mask is true, and `other` elsewhere."""
    return np.asarray(np.where(mask, chosen, other))[()]


def sqrt(value: Real) -> Real:
    """The square root, which is NaN for a negative number."""
    with np.errstate(invalid="ignore"):
        return np.sqrt(value)


def floor(value: Real) -> Real:
    """The whole number at or below the value."""
    return np.floor(value)


def atan2(y: Real, x: Real) -> Real:
    """The angle of (x, y), in radians."""
    return np.arctan2(y, x)


def some(mask: Mask) -> bool:
    """Whether any lane is true."""
    return bool(np.any(mask))


def filled(value: float) -> Real:
    """Lanes that all hold one number."""
    return np.full(WIDTH, value)


def load(numbers: Floats, first: int, stride: int, count: int) -> Real:
    """Lanes from every `stride`-th number. If there are only `count` of them, the last repeats."""
    return numbers[first + stride * np.minimum(np.arange(WIDTH), count - 1)]


def store(numbers: Any, first: int, count: int, value: Real) -> None:
    """Write lanes, or the first `count` of them, to a contiguous array."""
    numbers[first : first + min(count, WIDTH)] = np.broadcast_to(value, WIDTH)[:count]


@kernel
def share_of(size: int, thread: int, threads: int) -> tuple[int, int]:
    """The start and end of one thread's part of `size` models, in whole sets of lanes."""
    share = WIDTH * (1 + size // (WIDTH * threads))
    return thread * share, min(size, (thread + 1) * share)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")

    def unify(self, _: object, other: Any) -> Any:
        is_mask = self.element == types.boolean
        return self if isinstance(other, types.Boolean if is_mask else types.Number) else None


_REALS, _MASKS = _Lanes(types.float64), _Lanes(types.boolean)
_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(1), WIDTH)
_BYTES = ir.VectorType(ir.IntType(8), WIDTH)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    """In memory, lanes sit in a packed struct: scratch space is not aligned for vectors."""

    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _REALS else _BITS)

    def get_data_type(self) -> Any:
        return ir.LiteralStructType([_DOUBLES if self.fe_type == _REALS else _BYTES], packed=True)

    def as_data(self, builder: Any, value: Any) -> Any:
        stored = value if self.fe_type == _REALS else builder.zext(value, _BYTES)
        return builder.insert_value(self.get_data_type()(ir.Undefined), stored, 0)

    def from_data(self, builder: Any, value: Any) -> Any:
        stored = builder.extract_value(value, 0)
        return stored if self.fe_type == _REALS else builder.trunc(stored, _BITS)


def _gather(builder: Any, kind: Any, element: Callable[[Any], Any]) -> Any:
    vector = kind(ir.Undefined)
    for lane in map(cgutils.int32_t, range(WIDTH)):
        vector = builder.insert_element(vector, element(lane), lane)
    return vector


@lower_cast(types.Number, _Lanes)
@lower_cast(types.Boolean, _Lanes)
def _broadcast(context: Any, builder: Any, source: Any, target: _Lanes, value: Any) -> Any:
    value = context.cast(builder, value, source, target.element)
    first = builder.insert_element(context.get_value_type(target)(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))


def _define(function: Any, signature: str, build: Callable[..., Any], scalars: bool) -> None:
    """Teach numba a lane-wise function. In the signature, such as "rr>m", r is real and m a mask.

    Plain numbers among the arguments are broadcast. With `scalars`, they may all be plain.
    """
    takes, gives = signature.split(">")
    plain = {"r": types.float64, "m": types.boolean}

    def kind(letter: str, wide: bool) -> Any:
        return _Lanes(plain[letter]) if wide else plain[letter]

    def result(*given: Any) -> Any:
        wide = any(isinstance(argument, _Lanes) for argument in given)
        return kind(gives, wide) if wide or scalars else None

    typers = [lambda a: result(a), lambda a, b: result(a, b), lambda a, b, c: result(a, b, c)]
    type_callable(function)(lambda _: typers[len(takes) - 1])

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        wanted = [kind(letter, isinstance(call.return_type, _Lanes)) for letter in takes]
        parts = zip(values, call.args, wanted, strict=True)
        return build(builder, *(context.cast(builder, *part) for part in parts))

    if scalars:
        lower_builtin(function, *[types.Any] * len(takes))(lower)
    elif len(takes) == 1:
        lower_builtin(function, _Lanes)(lower)
    else:
        narrow = types.Number if takes[0] == "r" else types.Boolean
        for pair in ((_Lanes, _Lanes), (_Lanes, narrow), (narrow, _Lanes)):
            lower_builtin(function, *pair)(lower)


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _intrinsic(name: str) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        suffix = f"v{WIDTH}f64" if value.type == _DOUBLES else "f64"
        return _call(builder, f"llvm.{name}.{suffix}", value)

    return build


def _build_atan2(builder: Any, y: Any, x: Any) -> Any:
    def one(lane: Any) -> Any:
        return _call(builder, "atan2", *(builder.extract_element(v, lane) for v in (y, x)))

    return _gather(builder, _DOUBLES, one) if y.type == _DOUBLES else _call(builder, "atan2", y, x)


def _define_operators() -> None:
    arithmetic = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
    for name, instruction in (arithmetic | {"and": "and_", "or": "or_"}).items():
        signature = "rr>r" if name in arithmetic else "mm>m"
        # "contract" lets a multiplication and an addition fuse, and permits nothing else.
        flags = {"flags": ["contract"]} if name in arithmetic else {}
        build = partial(getattr(ir.IRBuilder, instruction), **flags)
        for function in (getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__")):
            _define(function, signature, build, scalars=False)
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():

        def compare(builder: Any, a: Any, b: Any, sign: str = sign) -> Any:
            return builder.fcmp_ordered(sign, a, b)

        _define(getattr(operator, name), "rr>m", compare, scalars=False)
    _define(operator.xor, "mm>m", ir.IRBuilder.xor, scalars=False)
    _define(operator.invert, "m>m", lambda b, mask: b.xor(mask, _BITS([1] * WIDTH)), scalars=False)
    _define(operator.neg, "r>r", ir.IRBuilder.fneg, scalars=False)
    _define(abs, "r>r", _intrinsic("fabs"), scalars=False)
    _define(sqrt, "r>r", _intrinsic("sqrt"), scalars=True)
    _define(floor, "r>r", _intrinsic("floor"), scalars=True)
    _define(atan2, "rr>r", _build_atan2, scalars=True)
    _define(where, "mrr>r", ir.IRBuilder.select, scalars=True)


_define_operators()
type_callable(filled)(lambda _: lambda value: _REALS)
type_callable(some)(lambda _: lambda mask: types.boolean)
type_callable(load)(lambda _: lambda numbers, first, stride, count: _REALS)
type_callable(store)(lambda _: lambda numbers, first, count, value: types.none)


@lower_builtin(filled, types.Number)
def _lower_filled(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return context.cast(builder, values[0], call.args[0], _REALS)


@lower_builtin(some, types.Any)
def _lower_some(context: Any, builder: Any, call: Any, values: Any) -> Any:
    if call.args[0] != _MASKS:
        return values[0]
    bits = builder.bitcast(values[0], ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _address(context: Any, builder: Any, call: Any, values: Any) -> Any:
    array = context.make_array(call.args[0])(context, builder, values[0])
    return builder.gep(array.data, [values[1]])


@lower_builtin(load, types.Array, types.Integer, types.Integer, types.Integer)
def _lower_load(context: Any, builder: Any, call: Any, values: Any) -> Any:
    address, stride, count = _address(context, builder, call, values), values[2], values[3]
    last = builder.sub(count, count.type(1))

    def one(lane: Any) -> Any:
        lane = builder.sext(lane, last.type)
        clipped = builder.select(builder.icmp_signed("<", lane, last), lane, last)
        return builder.load(builder.gep(address, [builder.mul(clipped, stride)]))

    return _gather(builder, _DOUBLES, one)


@lower_builtin(store, types.Array, types.Integer, types.Integer, types.Any)
def _lower_store(context: Any, builder: Any, call: Any, values: Any) -> Any:
    address, count = _address(context, builder, call, values), values[2]
    lanes = context.cast(builder, values[3], call.args[3], _REALS)
    if call.args[0].dtype == types.int8:
        lanes = builder.fptosi(lanes, _BYTES)
    whole = builder.icmp_signed(">=", count, count.type(WIDTH))
    with builder.if_else(whole, likely=True) as (all_lanes, some_lanes):
        with all_lanes:
            builder.store(lanes, builder.bitcast(address, lanes.type.as_pointer()), align=1)
        with some_lanes, cgutils.for_range(builder, count) as loop:
            element = builder.extract_element(lanes, loop.index)
            builder.store(element, builder.gep(address, [loop.index]))
    return context.get_dummy_value()
