"""Explicit SIMD for compiled code: eight floats, the lanes of a vector, handled as one value.

A patch's rows are a few dozen numbers long. LLVM's own vectoriser spends most of such a loop
on its set-up and its remainder, so the hot loops step through padded rows a whole `Lanes` at a
time. LLVM splits the operations to suit the processor.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ecofit.jit import uncounted

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = Lanes()


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Lanes) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    matrix_type = signature.args[0]
    matrix = context.make_array(matrix_type)(context, builder, arguments[0])
    assert matrix_type.layout == "C"
    row = builder.mul(arguments[1], builder.extract_value(matrix.shape, 1))
    first = builder.gep(matrix.data, [builder.add(row, arguments[2])])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """`matrix[row, column:column + WIDTH]`, which must lie within the row."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=_VECTOR)

    return _LANES(matrix, types.intp, types.intp), generate


def _store(_: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    """Write to `matrix[row, column:column + WIDTH]`, which must lie within the row."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(matrix, types.intp, types.intp, _LANES), generate


def _broadcast(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))

    return _LANES(types.float64), generate


def _root(_: Any, lanes: Any) -> Any:
    """The square root of each lane."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        module, name = builder.module, f"llvm.sqrt.v{WIDTH}f64"
        shape = ir.FunctionType(_VECTOR, [_VECTOR])
        sqrt = module.globals.get(name) or ir.Function(module, shape, name)
        return builder.call(sqrt, arguments)

    return _LANES(_LANES), generate


def _total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        terms = [builder.extract_element(arguments[0], _INDEX(lane)) for lane in range(WIDTH)]
        while len(terms) > 1:
            half = len(terms) // 2
            terms = [builder.fadd(terms[i], terms[half + i]) for i in range(half)]
        return terms[0]

    return types.float64(_LANES), generate


def _padded(_: Any, length: Any) -> Any:
    """The least multiple of WIDTH that holds `length` numbers."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        integer = arguments[0].type
        return builder.and_(builder.add(arguments[0], integer(WIDTH - 1)), integer(-WIDTH))

    return types.intp(types.intp), generate


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @type_callable(operation)
    def result_type(_: Any) -> Any:
        return lambda left, right: _LANES if left == right == _LANES else None

    @lower_builtin(operation, Lanes, Lanes)
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
broadcast: Any = intrinsic(_broadcast)
root: Any = intrinsic(_root)
total: Any = intrinsic(_total)
padded: Any = intrinsic(_padded)


@uncounted
def add_row(
    target: np.ndarray, i: int, factor: float, source: np.ndarray, k: int, length: int
) -> None:
    """Add a multiple of source row k to target row i, over `length` columns and their padding."""
    share = broadcast(factor)
    for j in range(0, length, WIDTH):
        store(target, i, j, load(target, i, j) + share * load(source, k, j))
