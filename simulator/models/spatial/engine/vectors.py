"""Operations on the times of 64 cells at once, written for LLVM's vectors.

Each is kept because it is at least 1.5 times as fast as the same loop in plain numba, which
`benchmarks/spatial.py` measures. A set of cells is a 64-bit word, with one bit for each cell.
"""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

from durafront.simulator.models.spatial.layout import FAR, WORD

# Shares are added as whole numbers of these parts, so that the order of adding does not matter.
PARTS = 2**22
_LANES = ir.VectorType(ir.IntType(32), WORD)


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _LANES.as_pointer())


def _everywhere(builder: Any, number: Any) -> Any:
    zeros = ir.Constant(_LANES, None)
    first = builder.insert_element(zeros, builder.trunc(number, ir.IntType(32)), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, zeros)


def _members(builder: Any, cells: Any) -> Any:
    """A set as one flag a lane. A plain cast is as quick only on processors with AVX-512."""
    halves = builder.bitcast(cells, ir.VectorType(ir.IntType(32), 2))
    sources = ir.Constant(_LANES, [lane // 32 for lane in range(WORD)])
    bits = ir.Constant(_LANES, [1 << lane % 32 for lane in range(WORD)])
    spread = builder.shuffle_vector(halves, halves, sources)
    return builder.icmp_signed("==", builder.and_(spread, bits), bits)


def _sum(builder: Any, lanes: Any) -> Any:
    name, kind = "llvm.vector.reduce.add.v64i32", ir.FunctionType(ir.IntType(32), [_LANES])
    add = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.zext(builder.call(add, [lanes]), ir.IntType(64))


def _reached_code(_: Any, times: Any, start: Any, now: Any) -> Any:
    """The set of the 64 cells from flat index `start` whose time is at most `now`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.load(_address(context, builder, times, *values[:2]), align=4)
        flags = builder.icmp_signed("<=", lanes, _everywhere(builder, values[2]))
        return builder.bitcast(flags, ir.IntType(64))

    return types.uint64(times, types.int64, types.int64), generate


def _overdue_code(_: Any, times: Any, start: Any, cells: Any, now: Any) -> Any:
    """The ticks by which `now` is past the times of a set of cells, in all."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.load(_address(context, builder, times, *values[:2]), align=4)
        moment, zeros = _everywhere(builder, values[3]), ir.Constant(_LANES, None)
        late = builder.icmp_signed("<", lanes, moment)
        counted = builder.and_(late, _members(builder, values[2]))
        ticks = builder.select(counted, builder.sub(moment, lanes), zeros)
        return _sum(builder, ticks)

    return types.int64(times, types.int64, types.uint64, types.int64), generate


def _share_left_code(_: Any, due: Any, whole: Any, start: Any, cells: Any, now: Any) -> Any:
    """The sum of (due - `now`) / whole over a set of cells, each from 0 to 1, in PARTS. A cell
    whose whole time is FAR or more counts as 1."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        ends, lives = (
            builder.load(_address(context, builder, kind, array, values[2]), align=4)
            for kind, array in zip((due, whole), values, strict=False)
        )
        zeros, reals = ir.Constant(_LANES, None), ir.VectorType(ir.FloatType(), WORD)
        left = builder.sub(ends, _everywhere(builder, values[4]))
        left = builder.select(builder.icmp_signed("<", left, zeros), zeros, left)
        lasting = builder.icmp_signed(">=", lives, ir.Constant(_LANES, [FAR] * WORD))
        left = builder.select(
            builder.or_(lasting, builder.icmp_signed(">", left, lives)), lives, left
        )
        shares = builder.fdiv(builder.sitofp(left, reals), builder.sitofp(lives, reals))
        parts = builder.fptosi(
            builder.fmul(shares, ir.Constant(reals, [float(PARTS)] * WORD)), _LANES
        )
        return _sum(builder, builder.select(_members(builder, values[3]), parts, zeros))

    return types.int64(due, whole, types.int64, types.uint64, types.int64), generate


def _restart_code(only_sooner: bool) -> Any:
    """Set due[start:] to `now` + onset[at:] in a set of cells, or only where that is sooner."""

    def code(_: Any, due: Any, start: Any, onset: Any, at: Any, cells: Any, now: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            target = _address(context, builder, due, *values[:2])
            lanes = builder.load(_address(context, builder, onset, *values[2:4]), align=4)
            old = builder.load(target, align=4)
            new = builder.add(lanes, _everywhere(builder, values[5]))
            chosen = _members(builder, values[4])
            if only_sooner:
                chosen = builder.and_(chosen, builder.icmp_signed("<", new, old))
            # Seeing the same address, LLVM would make a masked store, which is very slow on AMD
            # processors under AVX2. An empty piece of assembly hides that it is the same.
            same = ir.FunctionType(target.type, [target.type])
            hidden = builder.asm(same, "", "=r,0", [target], side_effect=False)
            builder.store(builder.select(chosen, new, old), hidden, align=4)
            return context.get_dummy_value()

        return types.void(due, types.int64, onset, types.int64, types.uint64, types.int64), generate

    return intrinsic(code)


reached, overdue = intrinsic(_reached_code), intrinsic(_overdue_code)
share_left = intrinsic(_share_left_code)
restart, hasten = _restart_code(only_sooner=False), _restart_code(only_sooner=True)
