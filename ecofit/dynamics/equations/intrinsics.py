"""What kernels and their callers need and numba cannot say in Python, as LLVM instructions.

A kernel is called by its address, so that the caller is compiled once for all models.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ecofit.dynamics.equations.simd import LANES

_POINTER = types.CPointer(types.float64)
KERNEL_SIGNATURE = types.void(_POINTER, _POINTER, _POINTER, types.int64)
KERNEL_HEAD = "def kernel(u, constants, result, lanes):"


@intrinsic
def call_kernel(_: Any, address: Any, u: Any, constants: Any, result: Any) -> Any:
    """Call the C function at `address` on the data of three contiguous arrays."""
    return types.void(address, u, constants, result), _write_call


@intrinsic
def call_on_lanes(_: Any, address: Any, u: Any, constants: Any, result: Any, lanes: Any) -> Any:
    """As `call_kernel`, where only the first so many lanes are wanted."""
    return types.void(address, u, constants, result, types.int64), _write_call


def _write_call(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    arrays = zip(signature.args[1:4], arguments[1:4], strict=True)
    data = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]
    data += arguments[4:] or [ir.IntType(64)(LANES)]
    kernel = ir.FunctionType(ir.VoidType(), [each.type for each in data])
    builder.call(builder.inttoptr(arguments[0], kernel.as_pointer()), data)


@intrinsic
def unless_zero(_: Any, sign: Any, rate: Any) -> Any:
    """The rate, or 0 where the sign is 0, even if the rate is NaN."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        zero = ir.DoubleType()(0)
        return builder.select(builder.fcmp_ordered("==", arguments[0], zero), zero, arguments[1])

    return types.float64(types.float64, types.float64), generate
