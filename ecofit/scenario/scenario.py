"""A scenario: a model, today's values, and what to scan."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import sympy
import tomli_w

from ecofit.dynamics.equations.chance import Chance
from ecofit.dynamics.equations.model import Model, build_model
from ecofit.dynamics.equations.names import definitions_free_of
from ecofit.dynamics.equations.reader import Reader
from ecofit.dynamics.equations.timing import Timing
from ecofit.errors import InputError
from ecofit.scenario.axes import Axis, read_axes
from ecofit.scenario.drivers import drivers_toml
from ecofit.scenario.entries import START_SUFFIX, as_number, known_entries, quoted
from ecofit.scenario.files import read_text, read_toml, scenario_path
from ecofit.scenario.fit_tables import Fitting, fitting_tables
from ecofit.scenario.rules import check_axes, check_value, variable_names
from ecofit.scenario.schedule import check_schedule, schedule_warnings
from ecofit.scenario.starts import parse_starts, starting_values
from ecofit.scenario.tables import read_tables
from ecofit.scenario.time_tables import noise_entry, plain, pulse_entry

LONGEST_FOLDER_NAME = 60
_WINDOWS_DEVICES = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")


@dataclass(frozen=True, repr=False)
class Scenario:
    """A checked scenario, as `load_scenario` returns it."""

    title: str
    name: str = field(compare=False)  # from the file's name, and safe as a folder's
    model: Model
    builtin: str | None
    equations: Mapping[str, str]
    definitions: Mapping[str, str]
    parameters: Mapping[str, float]
    initial: Mapping[str, float]
    axes: tuple[Axis, ...]
    horizon: float | None
    quasi_extinction: float | None
    watch: tuple[str, ...]  # the states that quasi_extinction applies to
    assumed: tuple[str, ...]
    units: Mapping[str, str]
    descriptions: Mapping[str, str]
    tallies: tuple[str, ...] = ()  # states that only count, and have no part in the fate
    timing: Timing = Timing()  # noqa: RUF009 (it is frozen)
    starts: Mapping[str, str] = field(default_factory=dict)  # those that follow the parameters
    fitting: Fitting = field(default_factory=Fitting)
    chance: Chance | None = field(default=None, compare=False)  # `model` leaves it out
    were_set: tuple[str, ...] = field(default=(), compare=False)  # in place of the file's values

    def __repr__(self) -> str:
        axes = " x ".join(f"{axis.name} ({len(axis.values)})" for axis in self.axes) or "nothing"
        return f"<Scenario {self.title!r}: states {', '.join(self.model.states)}; scans {axes}>"

    @property
    def time_unit(self) -> str:
        return self.unit("time")

    def unit(self, name: str) -> str:
        """The unit of a state, a parameter or a starting value; "1" if it has none."""
        return self.units.get(self._started_state(name) or name, "1")

    def describe(self, name: str) -> str:
        """The meaning of a state, a parameter or a starting value; else the name itself."""
        if state := self._started_state(name):
            return f"initial {self.describe(state)}"
        return self.descriptions.get(name, name)

    def _started_state(self, name: str) -> str | None:
        state = name.removesuffix(START_SUFFIX)
        return state if state != name and state in self.initial else None

    def cell_inputs(self, columns: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Parameters (n, P) and starting values (n, S): today's, with these columns put in."""
        cells = len(next(iter(columns.values()))) if columns else 1
        parameters = np.tile(np.array(list(self.parameters.values()), float), (cells, 1))
        initial = np.tile(np.array(list(self.initial.values()), float), (cells, 1))
        for name in filter(self.parameters.__contains__, columns):
            parameters[:, self.model.parameters.index(name)] = columns[name]
        initial = self.model.starts.at(parameters, initial)
        for name in columns.keys() - self.parameters.keys():
            initial[:, self.model.states.index(name.removesuffix(START_SUFFIX))] = columns[name]
        return parameters, initial

    def without_tallies(self) -> "Scenario":
        """The scenario of the states that decide the fate."""
        if not self.tallies:
            return self

        def kept(table: Mapping[str, Any]) -> dict[str, Any]:
            return {name: entry for name, entry in table.items() if is_kept(name)}

        def is_kept(name: str) -> bool:
            return (self._started_state(name) or name) not in self.tallies

        definitions = definitions_free_of(self.definitions, self.tallies)
        pulses = (replace(pulse, changes=kept(pulse.changes)) for pulse in self.timing.pulses)
        moves = {n: replace(t, change=kept(t.change)) for n, t in self.timing.transitions.items()}
        timing = replace(
            self.timing,
            pulses=tuple(pulse for pulse in pulses if pulse.changes),
            transitions={name: each for name, each in moves.items() if each.change},
        )
        model = build_model(kept(self.equations), definitions, self.parameters, timing)
        if model.is_forced:  # the season stays that of the whole model
            model = replace(
                model, season=self.model.season, season_is_implied=self.model.season_is_implied
            )
        scenario = replace(
            self,
            model=model,
            timing=timing,
            equations=kept(self.equations),
            definitions=definitions,
            initial=kept(self.initial),
            axes=tuple(axis for axis in self.axes if is_kept(axis.name)),
            assumed=tuple(filter(is_kept, self.assumed)),
            units=kept(self.units),
            descriptions=kept(self.descriptions),
            tallies=(),
            chance=None,
            fitting=replace(self.fitting, estimate={}, observations={}),
        )
        return _with_starts(scenario, kept(self.starts))

    def to_toml(self) -> str:
        """The text of a scenario file that gives this scenario, with every default written out."""
        timing = self.timing
        run = {
            "start": timing.start if self.fitting.has_start else timing.start or None,
            "horizon": self.horizon,
            "quasi_extinction": self.quasi_extinction,
            "watch": list(self.watch),
            "tallies": list(self.tallies) or None,
        }
        transitions = {name: asdict(each) for name, each in timing.transitions.items()}
        tables: dict[str, Mapping[str, Any]] = {
            timing.table: {} if self.builtin else transitions or self.equations,
            "noise": {name: noise_entry(each) for name, each in timing.noises.items()},
            "definitions": {} if self.builtin else self.definitions,
            "parameters": self.parameters,
            "initial": {**self.initial, **self.starts},
            "scan": {axis.name: axis.to_entry() for axis in self.axes},
            "run": {key: value for key, value in run.items() if value is not None},
            "units": self.units,
            "descriptions": self.descriptions,
            **fitting_tables(self.fitting),
        }
        head = {"title": self.title, "model": self.builtin, "assumed": list(self.assumed)}
        head["season"] = timing.season and plain(timing.season)
        document: dict[str, Any] = {key: value for key, value in head.items() if value is not None}
        document |= {key: dict(table) for key, table in tables.items() if table}
        if timing.pulses:
            document["pulses"] = list(map(pulse_entry, timing.pulses))
        drivers = dict(timing.drivers)
        for name, column in self.fitting.driver_columns.items():
            entry = {"column": column, "between": drivers.pop(name).between}
            document.setdefault("drivers", {})[name] = entry
        return tomli_w.dumps(document) + drivers_toml(drivers)


def reader_of(scenario: Scenario) -> Reader:
    """What parses further expressions in the scenario's names."""
    model = scenario.model
    return Reader(model.states, scenario.definitions, model.parameters, scenario.timing)


def _with_starts(scenario: Scenario, formulas: Mapping[str, str]) -> Scenario:
    """The scenario in which just these starts follow the parameters."""
    if not scenario.starts:
        return scenario
    model = replace(scenario.model, starts=parse_starts(reader_of(scenario), formulas))
    initial = starting_values(model.starts, scenario.parameters, scenario.initial, scenario.builtin)
    return replace(scenario, model=model, initial=initial, starts=formulas)


def load_scenario(
    source: str | os.PathLike[str],
    *,
    set: Mapping[str, float] | None = None,
    grid: Mapping[str, tuple[float, float, int]] | None = None,
) -> Scenario:
    """Read a scenario from a TOML file, or take a shipped one by name.

    `set` changes today's value of parameters, or of starting values such as ``H_initial``.
    `grid` replaces the scenario's axes, each given as (lowest, highest, points).

    >>> load_scenario("dolomiti", set={"a": 0.997}, grid={"mu": (0.029, 0.031, 5)})
    <Scenario 'Dolomiti Bellunesi': states H, G, T; scans mu (5)>
    """
    return load_with_changes(source, set or {}, grid or {}, (f"{source}, set", f"{source}, grid"))


def load_with_changes(
    source: str | os.PathLike[str],
    values: Mapping[str, Any],
    grid: Mapping[str, Any],
    places: Iterable[str],
) -> Scenario:
    """Read a scenario and change it as `with_changes` does. Warnings hold for the new values."""
    path = scenario_path(source)
    scenario = parse_scenario(read_text(path), path, path.parent)
    for text in _unused_warnings(scenario):
        warnings.warn(f"{path}: {text}", stacklevel=3)
    scenario = with_changes(scenario, values, grid, places)
    for text in schedule_warnings(scenario.model, scenario.parameters, scenario.horizon):
        warnings.warn(f"{path}: {text}", stacklevel=3)
    return scenario


def parse_scenario(
    text: str, origin: str | os.PathLike[str], folder: Path | None = None
) -> Scenario:
    """Read a scenario from TOML text, and its drivers from `folder`. Messages name `origin`."""
    stem = Path(origin).stem
    try:
        return scenario_from(read_toml(text), stem, folder)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def scenario_from(document: Mapping[str, Any], stem: str, folder: Path | None = None) -> Scenario:
    return _scheduled(Scenario(name=_folder_name(stem), **read_tables(document, stem, folder)))


def with_changes(
    scenario: Scenario, values: Mapping[str, Any], grid: Mapping[str, Any], places: Iterable[str]
) -> Scenario:
    """The scenario with other values for today, and other axes. Messages name the two `places`."""
    values_place, grid_place = places
    names = variable_names(scenario.model)
    parameters, initial = dict(scenario.parameters), dict(scenario.initial)
    starts = dict(scenario.starts)
    values = known_entries(values, names, values_place)
    for name, given in values.items():
        value = as_number(given, f"{values_place} {name}")
        check_value(scenario.builtin, name, value, f"{values_place} {name}")
        if name in parameters:
            parameters[name] = value
        else:
            initial[name.removesuffix(START_SUFFIX)] = value
            starts.pop(name.removesuffix(START_SUFFIX), None)
    ranges = known_entries(grid, names, grid_place)
    entries = {name: _range_entry(span, f"{grid_place} {name}") for name, span in ranges.items()}
    axes = read_axes(entries, grid_place)
    check_axes(scenario.builtin, scenario.model, axes, grid_place)
    axes, were_set = axes or scenario.axes, (*scenario.were_set, *values)
    changed = replace(
        scenario, parameters=parameters, initial=initial, axes=axes, were_set=were_set
    )
    return _scheduled(_with_starts(changed, starts)) if values or grid else changed


def with_run(scenario: Scenario, horizon: float | None, quasi_extinction: float | None) -> Scenario:
    """The scenario with those of these entries of [run] that are given."""
    entries = {"horizon": horizon, "quasi_extinction": quasi_extinction}
    if not (given := {key: value for key, value in entries.items() if value is not None}):
        return scenario
    document = read_toml(scenario.to_toml())
    changed = scenario_from(document | {"run": document["run"] | given}, scenario.name)
    return replace(changed, were_set=scenario.were_set)


def _scheduled(scenario: Scenario) -> Scenario:
    check_schedule(
        scenario.model, scenario.timing, scenario.parameters, scenario.axes, scenario.horizon
    )
    if scenario.chance:
        ends = {axis.name: np.array(axis.values)[[0, -1]] for axis in scenario.axes}
        scenario.chance.rhythms(np.vstack([scenario.cell_inputs(each)[0] for each in ({}, ends)]))
    return scenario


def _range_entry(span: Any, place: str) -> dict[str, Any]:
    try:
        low, high, points = span
    except (TypeError, ValueError):
        raise InputError(f"{place}: give (lowest, highest, points), not {quoted(span)}.") from None
    return {"from": low, "to": high, "points": points}


def used_symbols(scenario: Scenario) -> set[sympy.Symbol]:
    """Those on which the model without its chance, a start or an observation depends."""
    model = scenario.model
    formulas = [*model.rates, *(each for p in model.pulses for each in (*p.schedule, *p.after))]
    formulas += [] if model.season is None else [model.season]
    formulas += [formula for _, formula in model.starts.formulas]
    return set(scenario.fitting.symbols).union(*(formula.free_symbols for formula in formulas))


def _unused_warnings(scenario: Scenario) -> Iterator[str]:
    model, used, timing = scenario.model, used_symbols(scenario), scenario.timing
    symbols = [*model.parameter_symbols, *(driver.symbol for driver in model.drivers)]
    if scenario.chance:
        used, symbols = used | scenario.chance.symbols, [*symbols, *reader_of(scenario).noises]
    pairs = zip((*model.parameters, *timing.drivers, *timing.noises), symbols, strict=True)
    if unused := [name for name, symbol in pairs if symbol not in used]:
        text = f"no equation depends on {', '.join(unused)}."
        if "season" in unused and model.long_run == "none":
            text += " To give the model its season, move that line above the first table."
        yield text


def _folder_name(stem: str) -> str:
    name = re.sub(r"[^\w-]+", "-", stem)[:LONGEST_FOLDER_NAME].strip("-") or "scenario"
    return f"{name}-scenario" if _WINDOWS_DEVICES.fullmatch(name) else name
