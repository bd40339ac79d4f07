"""Arithmetic on many cells at once, with one cell in each lane of a SIMD vector."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ecofit.dynamics.equations.variables import HIGHEST_SCALE, LOWEST_LOG
from ecofit.jit import UNCOUNTED, Function, inner

LANES = 16  # cells stepped at once: two of the widest vectors; more tracks would overflow the cache
# Maps and seasons keep no tracks. Their steps are long chains of small sums, which the processor
# can overlap only across lanes.
SEASON_LANES, MAP_LANES = 32, 128
BLOCK = 8  # lanes in one vector. Where few cells are left, only the first blocks are stepped
NO_CLOCK = -1

LOG2_E = 1.4426950408889634
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # k * LN2_HIGH is exact
ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves k plus the exponent's bias in the lowest bits
# fmt: off
_EXP_SERIES = (  # Chebyshev's approximation of (exp(r) - 1 - r)/r^2, for |r| up to ln(2)/2
    0.5, 0.16666666666648303, 0.041666666666651364, 0.008333333353717156, 0.0013888888905871347,
    0.0001984120875699232, 2.4801536409064087e-05, 2.7625102005388108e-06, 2.761379555451986e-07,
)
# fmt: on


def inlined(function: Function) -> Function:
    """As `jit.uncounted`, for a short function that is written into its callers' loops."""
    return inner(function, forceinline=True, fastmath={"contract"}, **UNCOUNTED)


@intrinsic
def flat(_: Any, array: Any) -> Any:
    """A pointer to a contiguous array's data. Many arrays can then share one index."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), generate


def weighted_sums(weights: np.ndarray) -> Any:
    """A function that sets ``result = base + step * sum(weights[row, k] * terms[k])``.

    It does so in the first so many `lanes`, which must be whole blocks. The terms of the state
    `clock` are all 1. Each row is written out in vectors, without its zeros, since LLVM would not
    keep the sum in registers for arrays that may overlap.
    """

    @intrinsic
    def weighted_sum(
        _: Any, result: Any, base: Any, step: Any, terms: Any, row: Any, lanes: Any, clock: Any
    ) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            arrays = [
                None if kind == types.none else context.make_array(kind)(context, builder, array)
                for kind, array in zip(signature.args[:4], arguments, strict=False)
            ]
            row, lanes, clock = arguments[4:]
            left_over = builder.urem(lanes, lanes.type(LANES))
            with builder.if_else(builder.icmp_signed("==", left_over, lanes.type(0))) as ways:
                for way, width in zip(ways, (LANES, BLOCK), strict=True):
                    with way:
                        for k in _cases(builder, row, len(weights)):
                            _write_sum(builder, weights[k], width, lanes, clock, *arrays)

        return types.void(result, base, step, terms, *[types.intp] * 3), generate

    return weighted_sum


def _write_sum(
    builder: Any, weights: np.ndarray, width: int, lanes: Any, clock: Any, *arrays: Any
) -> None:
    """In vectors of this `width`. The widest has several sums under way at once."""
    result, base, step, terms = arrays
    vector, fused, whole = ir.VectorType(ir.DoubleType(), width), ["contract"], lanes.type

    def at(array: Any, *offsets: Any) -> Any:
        address = array.data
        for offset in offsets:
            address = builder.gep(address, [offset])
        return builder.bitcast(address, vector.as_pointer())

    def store(total: Any) -> None:
        total = builder.fmul(total, builder.load(at(step, lane), align=8), flags=fused)
        if base is not None:
            total = builder.fadd(total, builder.load(at(base, row, lane), align=8), flags=fused)
        builder.store(total, at(result, row, lane), align=8)

    rows, stride = (builder.extract_value(result.shape, k) for k in range(2))
    size = builder.mul(rows, stride)
    with _loop(builder, lanes, whole(width)) as lane, _loop(builder, size, stride) as row:
        is_clock = builder.icmp_signed("==", row, builder.mul(clock, stride))
        with builder.if_else(is_clock) as (of_clock, of_state):
            with of_clock:
                store(vector(math.fsum(weights)))
            with of_state:
                total = vector(-0.0)
                for k in np.flatnonzero(weights).tolist():
                    term = builder.load(at(terms, builder.mul(whole(k), size), row, lane), align=8)
                    product = builder.fmul(vector(float(weights[k])), term, flags=fused)
                    total = builder.fadd(total, product, flags=fused)
                store(total)


def _cases(builder: Any, value: Any, count: int) -> Iterator[int]:
    """Write a switch. What is written during each turn of the loop runs for that value alone."""
    end = builder.append_basic_block()
    switch = builder.switch(value, end)
    for k in range(count):
        case = builder.append_basic_block()
        switch.add_case(k, case)
        builder.position_at_end(case)
        yield k
        builder.branch(end)
    builder.position_at_end(end)


@contextmanager
def _loop(builder: Any, stop: Any, stride: Any) -> Iterator[Any]:
    """Write ``for index in range(0, stop, stride)``, for a `stop` above 0."""
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    index = builder.phi(stop.type)
    index.add_incoming(stop.type(0), before)
    yield index
    following = builder.add(index, stride)
    index.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, stop), body, after)
    builder.position_at_end(after)


@intrinsic
def bits_of(_: Any, number: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.uint64(types.float64), generate


@intrinsic
def float_of(_: Any, bits: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.uint64), generate


@inlined
def lane_exp(u: float) -> float:
    """exp(u) to 1e-14 for |u| <= 700, without the library call that stops vectorisation."""
    rounded = u * LOG2_E + ROUNDER
    k = rounded - ROUNDER
    r = u - k * LN2_HIGH - k * LN2_LOW
    c, r2 = _EXP_SERIES, r * r
    # The terms are taken in pairs, whose products do not wait for each other.
    high = (c[4] + r * c[5]) + r2 * ((c[6] + r * c[7]) + r2 * c[8])
    series = (1 + r) + r2 * ((c[0] + r * c[1]) + r2 * ((c[2] + r * c[3]) + r2 * high))
    return series * float_of(bits_of(rounded) << np.uint64(52))


@inlined
def scaled(scale: float, mantissa: float) -> float:
    """exp(scale) * mantissa. Where the first underflows it is exactly 0, whatever the second."""
    factor = lane_exp(min(max(scale, LOWEST_LOG), HIGHEST_SCALE))
    return factor * mantissa if scale > LOWEST_LOG else 0.0
