"""Fixed-length arrays on the call stack (`Slots`), for kernels.

numba's own lists are allocated and reference counted, which costs several times as much as the
rays that they would hold.
"""

import operator
from collections.abc import MutableSequence
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from svtbayes.arrays import Floats

Item = TypeVar("Item")
Slots = MutableSequence


def slots(example: Item, count: int) -> Slots[Item]:
    """An uninitialised array of `count` items of the example's type.

    It lasts until the calling function returns, so never return it, and never call this in a loop.
    """
    return [example] * count


def row_view(matrix: Floats, row: int) -> Any:
    """One row of a C-ordered matrix as slots, which last as long as the matrix does."""
    return matrix[row]


class _Slots(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"slots({item})")


@register_model(_Slots)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Slots) -> None:
        members = [("data", types.CPointer(kind.item)), ("count", types.intp)]
        super().__init__(manager, kind, members)


type_callable(slots)(lambda _: lambda example, count: _Slots(types.unliteral(example)))
type_callable(row_view)(lambda _: lambda m, row: _Slots(m.dtype) if m.layout == "C" else None)
type_callable(len)(lambda _: lambda s: types.intp if isinstance(s, _Slots) else None)
type_callable(operator.getitem)(lambda _: lambda s, i: s.item if isinstance(s, _Slots) else None)
type_callable(operator.setitem)(
    lambda _: lambda s, i, item: types.none if isinstance(s, _Slots) else None
)


@lower_builtin(slots, types.Any, types.Integer)
def _lower_slots(context: Any, builder: Any, call: Any, values: Any) -> Any:
    count = context.cast(builder, values[1], call.args[1], types.intp)
    item = context.get_data_type(call.return_type.item)
    room = builder.alloca(
        cgutils.int8_t, builder.mul(count, count.type(context.get_abi_sizeof(item)))
    )
    # This keeps the stack pointer aligned too, as later calls that pass lanes on the stack assume.
    room.align = 64
    return cgutils.make_anonymous_struct(builder, [builder.bitcast(room, item.as_pointer()), count])


@lower_builtin(row_view, types.Array, types.Integer)
def _lower_row_view(context: Any, builder: Any, call: Any, values: Any) -> Any:
    matrix = context.make_array(call.args[0])(context, builder, values[0])
    width = builder.extract_value(matrix.shape, 1)
    data = builder.gep(matrix.data, [builder.mul(values[1], width)])
    return cgutils.make_anonymous_struct(builder, [data, width])


@lower_builtin(len, _Slots)
def _lower_len(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


def _address(context: Any, builder: Any, call: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], call.args[1], types.intp)
    from_end = builder.add(index, builder.extract_value(values[0], 1))
    index = builder.select(cgutils.is_neg_int(builder, index), from_end, index)
    return builder.gep(builder.extract_value(values[0], 0), [index])


@lower_builtin(operator.getitem, _Slots, types.Integer)
def _lower_get(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return context.unpack_value(builder, call.return_type, _address(context, builder, call, values))


@lower_builtin(operator.setitem, _Slots, types.Integer, types.Any)
def _lower_set(context: Any, builder: Any, call: Any, values: Any) -> Any:
    item = context.cast(builder, values[2], call.args[2], call.args[0].item)
    context.pack_value(builder, call.args[0].item, item, _address(context, builder, call, values))
    return context.get_dummy_value()
