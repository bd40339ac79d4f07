"""The fates of the draws from a posterior, in plain sentences."""

from collections.abc import Iterator
from itertools import islice

from ecofit.dynamics.fates.records import Regime
from ecofit.formatting import equalities, listed, number, share
from ecofit.scenario.scenario import Scenario
from ecofit.studies.calibration.fates import Collapses, Fates
from ecofit.studies.calibration.results import Calibration

MOST_LOSSES = 6  # sets of states that die out, which one sentence names

_BELOW_ZERO = "a collapse to below 0 (unbounded)"
_FATE_WORDS = {
    Regime.COEXISTENCE: "coexistence",
    Regime.EXTINCTION: "extinction",
    Regime.CYCLE: "a cycle",
    Regime.IRREGULAR: "irregular swings",
    Regime.UNBOUNDED: "growth without bound",
    Regime.UNRESOLVED: "not decided",
    Regime.FAILED: "not known, since the run failed,",
}


def describe_fates(fates: Fates, scenario: Scenario, found: Calibration) -> Iterator[str]:
    """Such as "coexistence in 95% of them"."""
    words = dict(_FATE_WORDS)
    if len(scenario.model.states) - len(scenario.tallies) == 1:
        words[Regime.COEXISTENCE] = "persistence (coexistence)"
    parts = [
        f"{_BELOW_ZERO if outcome.below_zero else words[outcome.regime]} in "
        f"{share(count, fates.draws)}{' of them' * (k == 0)}"
        for k, (outcome, count) in enumerate(fates.counts.items())
    ]
    sentence = f"Long-run fates of {fates.draws:,} draws from the posterior: {listed(parts)}."
    if drivers := scenario.timing.drivers:
        last = equalities({name: driver.values[-1] for name, driver in drivers.items()})
        sentence += f" That is with {last} from the last row on."
    if found.posterior and found.posterior.held_by_prior:
        sentence += " It rests on the default priors and bounds as well as on the data."
    if scenario.chance:
        sentence += " These leave the chance out: `ecofit risk --draws` takes it in."
    yield sentence
    if fates.lost and len(scenario.model.states) > 1:
        lost = (f"{listed(states)} in {share(n, fates.draws)}" for states, n in fates.lost.items())
        yield f"What dies out, as a share of the draws: {'; '.join(islice(lost, MOST_LOSSES))}."
    if fates.collapses:
        yield _on_collapses(fates.collapses, fates.draws, scenario)


def _on_collapses(collapses: Collapses, draws: int, scenario: Scenario) -> str:
    assert scenario.quasi_extinction is not None and scenario.horizon is not None
    sentence = (
        f"{listed(scenario.watch, 'or')} falls to {number(scenario.quasi_extinction)} by time "
        f"{number(scenario.horizon)} in {share(collapses.by_horizon, draws)} of the draws."
    )
    if collapses.within_data:
        sentence += f" In {share(collapses.within_data, draws)}, it had done so by the last count."
    if collapses.unknown:
        sentence += f" For {share(collapses.unknown, draws)} it is not known."
    return sentence
