"""Single rules and certificates as plain Python, on tracks that a test makes up.

A guard that stands behind another can be tested only by itself, and compiling each would take
minutes.
"""

import ctypes
import math
from functools import cache
from types import FunctionType, SimpleNamespace

import numpy as np

from ecofit.dynamics.equations.variables import LOGGED
from ecofit.dynamics.fates import events
from ecofit.dynamics.fates.cell import Cell, rates
from ecofit.dynamics.solvers.cells import set_out
from ecofit.studies.scans.question import question_of
from tests.models import scenario

KERNEL = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, ctypes.c_int64)
# Compiled code gives NaN or infinity where Python's own functions raise.
MATH = SimpleNamespace(**vars(math) | {n: getattr(np, n) for n in ("exp", "log", "log1p", "sqrt")})


def call_kernel(address, *arrays):
    KERNEL(int(address))(*(array.ctypes.data for array in arrays), 1)


def plain(compiled):
    """A compiled function's Python source, calling the same of all that it calls."""
    return np.errstate(all="ignore")(_source(compiled))


@cache
def _source(compiled):
    function = compiled.py_func
    used = {n: v for n, v in function.__globals__.items() if n in function.__code__.co_names}
    stand_ins = {"math": MATH, "call_kernel": call_kernel, "lane_exp": np.exp}
    return FunctionType(function.__code__, _uncompiled(used) | stand_ins)


def _uncompiled(scope):
    return {
        name: (lambda *arguments, f=value: _source(f)(*arguments))
        if hasattr(value, "py_func")
        else value
        for name, value in scope.items()
    }


def observe(equations, times, path, *, follows=True, **parameters):
    """A cell and its track, from the states (state, time) that a function of time gives.

    The slopes are the equations' if the path `follows` them, and else the path's own.
    """
    model = scenario(equations, np.array(path(times), float)[:, 0].tolist(), **parameters)
    cells = set_out(question_of(model), *model.cell_inputs({}), 10**6)
    summary, states = (a.view((np.record, a.dtype)) for a in (cells.summaries, cells.states))
    cell, logged = Cell(summary[0], states[0], cells.constants[0]), states[0]["kind"] == LOGGED

    def variables(at):
        x = np.array(path(at), float).T
        return np.where(logged, np.log(np.where(x > 0, x, 1)), x)

    track = np.empty((len(times), len(equations) + 1, 2))
    track[:, :-1, 0] = u = variables(times)
    if follows:
        track[:, :-1, 1] = [plain(rates)(cell, row.copy()) for row in u]
    else:
        track[:, :-1, 1] = (variables(times + 1e-6) - variables(times - 1e-6)) / 2e-6
    track[:, -1] = np.column_stack([times, np.diff(times, prepend=0)])
    plain(events.note_steps)(cell, track)
    cell.summary.steps = len(track)
    return cell, track
