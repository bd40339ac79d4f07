"""What a scenario must pass before any cell is solved, and the notes on what a study leaves out."""

import warnings

from ecofit.dynamics.equations.timed_formulation import switches_on
from ecofit.errors import InputError
from ecofit.formatting import listed
from ecofit.scenario.entries import as_whole
from ecofit.scenario.scenario import Scenario

MAX_WORKERS = 1_024


def check_scenario(scenario: Scenario) -> None:
    """Refuse what cannot be run as it is, without its chance."""
    check_drivers(scenario)
    check_mean_rates(scenario)


def warn_of_chance(scenario: Scenario) -> None:
    for note in chance_notes(scenario):
        warnings.warn(note, stacklevel=1)


def chance_notes(scenario: Scenario) -> list[str]:
    if (chance := scenario.chance) is None:
        return []
    changes = ["each noise is 0"] * bool(scenario.timing.noises)
    changes += ["transitions go at their mean rates"] * bool(chance.transitions)
    changes += ["each drawn count is its mean"] * bool(chance.draws)
    return [f"This leaves the chance out: {listed(changes)}. `ecofit risk` takes it in."]


def check_mean_rates(scenario: Scenario) -> None:
    model = scenario.model
    for state, rate in zip(model.states, model.rates, strict=True):
        if scenario.timing.transitions and switches_on(rate, model.state_symbols):
            raise InputError(
                f"{scenario.title}: a transition of {state} switches on a state, which its mean "
                "rate cannot do. Use `ecofit risk` or `simulate --seed`, or write the switch with "
                "max or tanh."
            )


def check_drivers(scenario: Scenario) -> None:
    check_is_scenario(scenario)
    for name, column in scenario.fitting.driver_columns.items():
        raise InputError(
            f"{scenario.title}: [drivers] {name} is the column {column!r} of a table of counts, "
            "which only `ecofit fit` has. Use the fitted.toml that it writes, or add `file`."
        )


def check_is_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"Expected a scenario, not {scenario!r:.60}. Get one from load_scenario.")


def check_workers(workers: int | None) -> None:
    if workers is not None:
        as_whole(workers, "workers", 1, MAX_WORKERS)


def check_has_axes(scenario: Scenario) -> None:
    if not scenario.axes:
        raise InputError(
            f"{scenario.title}: there is nothing to scan. "
            "Add a [scan] table to the scenario, or give --grid NAME=LO:HI:N."
        )
