"""Vectors for numba: sixteen single-precision numbers, with the arithmetic of one.

numba vectorises only simple loops, and never a look-up in a table. With these types a kernel is
written as if for one life, with `where` in place of `if`. LLVM splits a vector into whatever the
processor has.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
# In annotations: a vector of numbers, one of truths, and a pointer to vectors of numbers.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any

_NUMBERS, _TRUTHS, _INDICES = (
    ir.VectorType(element, WIDTH) for element in (ir.FloatType(), ir.IntType(1), ir.IntType(32))
)


class _Vector(types.Type):  # type: ignore[misc]
    pass


_lanes, _mask, _rows = _Vector("lanes"), _Vector("mask"), _Vector("rows")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        machine = {"lanes": _NUMBERS, "mask": _TRUTHS, "rows": _NUMBERS.as_pointer()}
        super().__init__(manager, kind, machine[kind.name])


def _spread(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """A plain number stands for the same in every lane."""
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, types.Number):
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_NUMBERS(None), number, ir.IntType(32)(0))
            vectors.append(builder.shuffle_vector(first, first, _INDICES(None)))
        else:
            vectors.append(value)
    return vectors


def _define(function: Any, takes: _Vector, gives: _Vector, build: Callable[..., Any]) -> None:
    """An operation on two vectors, or on a vector and a number."""

    def fits(kind: Any) -> bool:
        return kind == takes or (takes == _lanes and isinstance(kind, types.Number))

    def typer(left: Any, right: Any) -> Any:
        return gives if takes in (left, right) and fits(left) and fits(right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *_spread(context, builder, signature.args, values))

    type_callable(function)(lambda context: typer)
    for kinds in ((takes, takes), (takes, types.Number), (types.Number, takes)):
        lower_builtin(function, *kinds)(lower)


def _compare(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


def _choose(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def least(left: Lanes, right: Lanes) -> Lanes:
    """The smaller in each lane. Like all here, it can be called from a kernel only."""


def most(left: Lanes, right: Lanes) -> Lanes:
    """The larger in each lane."""


_define(least, _lanes, _lanes, _choose("<"))
_define(most, _lanes, _lanes, _choose(">"))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _lanes, _mask, _compare(_sign))
for _name, _build in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (_name, f"i{_name}"):
        _define(getattr(operator, _function), _lanes, _lanes, getattr(ir.IRBuilder, _build))
for _function, _build in {"and_": "and_", "iand": "and_", "or_": "or_", "ior": "or_"}.items():
    _define(getattr(operator, _function), _mask, _mask, getattr(ir.IRBuilder, _build))


@type_callable(operator.getitem)  # type: ignore[untyped-decorator]
def _type_row(context: Any) -> Any:
    return lambda rows, index: _lanes if rows == _rows else None


@lower_builtin(operator.getitem, _rows, types.Integer)  # type: ignore[untyped-decorator]
def _load_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(builder.gep(values[0], [values[1]]), align=4)


@type_callable(operator.setitem)  # type: ignore[untyped-decorator]
def _type_new_row(context: Any) -> Any:
    return lambda rows, index, value: types.none if rows == _rows else None


@lower_builtin(operator.setitem, _rows, types.Integer, types.Any)  # type: ignore[untyped-decorator]
def _store_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    [vector] = _spread(context, builder, signature.args[2:], values[2:])
    builder.store(vector, builder.gep(values[0], [values[1]]), align=4)
    return context.get_dummy_value()


def _intrinsic(typed: Callable[..., Any]) -> Callable[..., Any]:
    made: Callable[..., Any] = intrinsic(prefer_literal=True)(typed)
    return made


@_intrinsic
def rows_of(_: Any, array: Any) -> Any:
    """A contiguous single-precision array whose last axis is the lanes. Nothing is checked."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, _NUMBERS.as_pointer())

    return (_rows(array), build) if (array.dtype, array.layout) == (types.float32, "C") else None


@_intrinsic
def new_rows(_: Any, count: Any) -> Any:
    """Room for a constant number of vectors until the kernel returns, in registers if it can be."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.ArrayType(_NUMBERS, count.literal_value))
        return builder.bitcast(room, _NUMBERS.as_pointer())

    return _rows(count), build


@_intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_spread(context, builder, signature.args, values))

    return _lanes(_mask, chosen, otherwise), build


@_intrinsic
def but_not(_: Any, mask: Any, excluded: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.and_(values[0], builder.xor(values[1], _TRUTHS([1] * WIDTH)))

    return _mask(_mask, _mask), build


@_intrinsic
def any_of(_: Any, mask: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(_mask), build


def _permuted(builder: Any, name: str, table: Any, indices: Any) -> Any:
    kind = ir.FunctionType(table.type, [table.type, indices.type])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, name), [table, indices]
    )


def _in_halves(builder: Any, table: Any, indices: Any) -> Any:
    def lanes(first: int, count: int) -> Any:
        return ir.VectorType(ir.IntType(32), count)(list(range(first, first + count)))

    def halves(vector: Any) -> list[Any]:
        return [builder.shuffle_vector(vector, vector, lanes(first, 8)) for first in (0, 8)]

    found = []
    for half in halves(indices):
        low, high = (_permuted(builder, "llvm.x86.avx2.permps", it, half) for it in halves(table))
        found.append(builder.select(builder.icmp_signed("<", half, half.type([8] * 8)), low, high))
    return builder.shuffle_vector(*found, lanes(0, WIDTH))


@_intrinsic
def look_up(_: Any, table: Any, index: Any) -> Any:
    """The lane of `table` that each lane of `index` names."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entries, indices = values[0], builder.fptosi(values[1], _INDICES)
        # LLVM finds these instructions by itself only some of the time.
        features = context.codegen().magic_tuple()[2].split(",")
        if "+avx512f" in features:
            return _permuted(builder, "llvm.x86.avx512.permvar.sf.512", entries, indices)
        if "+avx2" in features:
            return _in_halves(builder, entries, indices)
        indices, found = builder.and_(indices, _INDICES([WIDTH - 1] * WIDTH)), _NUMBERS(None)
        for lane in map(ir.IntType(32), range(WIDTH)):
            number = builder.extract_element(entries, builder.extract_element(indices, lane))
            found = builder.insert_element(found, number, lane)
        return found

    return _lanes(_lanes, _lanes), build
