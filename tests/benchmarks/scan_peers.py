"""What a scan is measured against: integration alone, in log variables, at tolerance 1e-8."""

import math
import time

import numpy as np
import sympy
from scipy.integrate import solve_ivp

TOLERANCE = 1e-8


def log_rates(scenario, variables, parameters, exp):
    """The rates of the logarithms, built from any kind of variable."""
    model = scenario.model
    growth = [
        sympy.Add(*(term / x for term in sympy.Add.make_args(rate)))
        for rate, x in zip(model.rates, model.state_symbols, strict=True)
    ]
    rates = sympy.lambdify([model.state_symbols, model.parameter_symbols], growth, cse=True)
    return rates if variables is None else rates([exp(u) for u in variables], parameters)


def random_cells(scenario, count):
    """Cells spread evenly over the scenario's ranges."""
    generator = np.random.default_rng(0)
    return scenario.cell_inputs(
        {a.name: generator.uniform(a.values[0], a.values[-1], count) for a in scenario.axes}
    )


def lsoda_seconds(scenario, end, count=100):
    """Per cell, in a plain loop in one process."""
    rates, (parameters, initial) = (
        log_rates(scenario, None, None, None),
        random_cells(scenario, count),
    )

    def slopes(_, u, p):
        return rates([math.exp(min(value, 300)) for value in u.tolist()], p)

    start = time.perf_counter()
    for p, x in zip(parameters.tolist(), initial, strict=True):
        solve_ivp(slopes, (0, end), np.log(x), "LSODA", args=(p,), rtol=TOLERANCE, atol=TOLERANCE)
    return (time.perf_counter() - start) / count


def heyoka_seconds(scenario, end, count=4096):
    """Per cell on one core, in batch mode at its best width, compilation not counted."""
    import heyoka

    u = [heyoka.expression(f"u{k}") for k in range(len(scenario.initial))]
    p = [heyoka.par[k] for k in range(len(scenario.parameters))]
    system = list(zip(u, log_rates(scenario, u, p, heyoka.exp), strict=True))
    parameters, initial = random_cells(scenario, count)
    timings = []
    for width in (4, 8, 16):
        taylor = heyoka.taylor_adaptive_batch(system, np.zeros((len(u), width)), tol=TOLERANCE)
        start = time.perf_counter()
        for k in range(0, count, width):
            taylor.set_time(0.0)
            taylor.state[:] = np.log(initial[k : k + width]).T
            taylor.pars[:] = parameters[k : k + width, : len(taylor.pars)].T
            taylor.propagate_until(end)
        timings.append((time.perf_counter() - start) / count)
    return min(timings)
