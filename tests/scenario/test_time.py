"""Seasons, pulses, drivers and maps in a scenario file: what they mean, and what is refused."""

import pickle
import warnings

import numpy as np
import pytest

from ecofit import InputError, load_scenario
from ecofit.cli.scenario_arguments import scenario_from_arguments
from ecofit.scenario.drivers import MAX_ROWS
from ecofit.scenario.scenario import parse_scenario

PULSE = '[[pulses]]\nset = { N = "N/2" }\n'
RAIN_FILE = '[drivers]\nrain = { file = "rain.csv" }'


def text(rate="a*N", more="", head="", table="equations"):
    return f'{head}\n[{table}]\nN = "{rate}"\n[parameters]\na = 2\n[initial]\nN = 1\n{more}\n'


def driver(entry):
    return text("a*rain", f"[drivers]\nrain = {entry}")


@pytest.fixture
def load(tmp_path):
    folder = tmp_path / "model"
    folder.mkdir()

    def loaded(scenario, table=None, **changes):
        if table is not None:
            (folder / "rain.csv").write_text(table)
        (folder / "model.toml").write_text(scenario)
        return load_scenario(folder / "model.toml", **changes)

    return loaded


@pytest.mark.parametrize(
    ("scenario", "long_run"),
    [
        (text(), "flow"),
        (text(head="season = 1"), "flow"),
        (text("if(a > 1, N, 0)"), "flow"),
        (text(more=PULSE + "at = [1, 'a']"), "flow"),
        (driver("{ times = [0, 1], values = [1e-7, 1e22], between = 'line' }"), "flow"),
        (text(more=PULSE + "every = 'a'\nfirst = -0.5\n[run]\nstart = -3"), "seasonal"),
        (text("a*sin(t)", head="season = '2*pi'"), "seasonal"),
        (text("a*sin(t)"), "none"),
        (text("if(N > a, floor(N/2), 3*N + 1)", table="next"), "map"),
        (text("N*a^mod(time, 2)", head="season = 2", table="next"), "seasonal"),
    ],
)
def test_each_kind_survives_toml_and_pickle(scenario, long_run):
    original = parse_scenario(scenario, "own")
    assert original.model.long_run == long_run
    assert parse_scenario(original.to_toml(), "own") == original
    assert pickle.loads(pickle.dumps(original)) == original


@pytest.mark.parametrize("name", ["t", "season", "mod", "floor", "if", "and", "or", "not", "next"])
def test_a_name_that_the_language_gained_is_still_the_users(name):
    as_parameter = f'[equations]\nN = "{name} - N"\n[parameters]\n{name} = 2\n[initial]\nN = 1'
    as_state = f'[equations]\n{name} = "-{name}"\n[initial]\n{name} = 1'
    for scenario, rate in ((as_parameter, "p0 - x0"), (as_state, "-x0")):
        model = parse_scenario(scenario, "own").model
        assert (str(model.rates[0]), model.is_autonomous) == (rate, True)


@pytest.mark.parametrize("name", ["t", "time", "season", "floor"])
def test_a_definition_goes_before_the_clock(name):
    model = parse_scenario(text(f"{name}*N", f'[definitions]\n{name} = "a"'), "own").model
    assert (str(model.rates[0]), model.is_autonomous) == ("p0*x0", True)


def test_a_pulse_that_only_resets_a_tally_has_no_part_in_the_fate():
    scenario = parse_scenario(
        '[equations]\nN = "1 - N"\nC = "N"\n[initial]\nN = 1\nC = 0\n'
        '[[pulses]]\nevery = 1\nset = { C = 0 }\n[run]\ntallies = ["C"]',
        "own",
    )
    assert scenario.without_tallies().model.is_autonomous


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (text("a*sin(2*pi*time)", head="season = 0.5"), "not repeat after 0.5. They do after 1:"),
        (text("a*sin(time)", head="season = 6.28"), 'season = "2\\*pi"'),
        (text("if(time > 900, a, 0)", head="season = 1"), r"goes under \[drivers\]"),
        (text("a*sin(t)", head="season = 0"), "season: it cannot last 0"),
        (text("a*sin(t)", head="season = 'N'"), "season: this must be known in advance"),
        (text("a*mod(t, 0.5)", head="season = 0.5", table="next"), "whole steps"),
        (text(more=PULSE + "every = 0.4", head="season = 1"), "rates and pulses do not repeat"),
        (text("sin(a*pi*t)", "[scan]\na = [2, 3]", "season = 1"), "scan has a = 3: season"),
        (text("a*sin(t)", "[run]\nseason = 1"), "belongs above the first table"),
        (text("if(N > a, 1, 0)"), "switches on the state N.*max"),
        (text("up", '[definitions]\nup = "floor(N)"'), "switches on the state N"),
        (text("if(time == a, 1, 0)"), "only for an instant"),
        (text(more=PULSE + "every = 0"), "interval cannot be 0"),
        (text(more=PULSE + "every = 'a'\n[scan]\na = [-1, 1]"), "a = -1.*cannot be -1"),
        (text(more=PULSE + "every = 'N'"), "known in advance"),
        (text(more=PULSE + "every = 1\nat = [1]"), "either `every`"),
        (text(more=PULSE + "at = ['log(1 - a)']"), "no finite number"),
        (text(more=PULSE + "every = 1e-9\n[run]\nhorizon = 1"), "more than 1,000,000 pulses"),
        (text(more=PULSE + "every = 1e-9", head="season = 1"), "more than 1,000,000 pulses"),
        (text("mod(t, 1e-9)", "[run]\nhorizon = 1"), "more than 1,000,000 pulses"),
        (text(more=PULSE + f"at = {list(range(10_001))}"), "limit is 10,000"),
        (text(more=(PULSE + "every = 1\n") * 101), "limit is 100"),
        (text(more=PULSE + "every = 1", table="next"), "a map has no time between"),
        (text(more="[pulses]\nevery = 1"), "double brackets"),
        (text(more="[[pulses]]\nevery = 1\nset = { a = 1 }"), "unknown state 'a'"),
        (text(more="[next]\nN = 1"), "either"),
        (text(more="[run]\nstart = 1967\nhorizon = 50"), "not a duration"),
        (driver("{ times = [0, 2, 1], values = [1, 2, 3] }"), "1 follows 2"),
        (driver("{ times = [0, 1], values = [1, nan] }"), "values, number 2"),
        (driver("{ times = [0, 1], values = [1] }"), "one value for each time"),
        (driver("{ file = '../rain.csv' }"), "outside the scenario's folder"),
        (driver("{ file = 'none.csv' }"), "none.csv"),
    ],
    ids=lambda value: value[:40],
)
def test_bad_input_gets_its_cause(load, scenario, cause):
    with pytest.raises(InputError, match=cause):
        load(scenario)


def test_values_from_the_command_line_are_checked_too(load):
    scenario = text(more=PULSE + "every = 'a'")
    for changes in ({"set": {"a": 0}}, {"grid": {"a": (0, 1, 3)}}):
        with pytest.raises(InputError, match="interval cannot be 0"):
            load(scenario, **changes)


def test_pulses_that_are_out_of_step_with_the_rates_get_a_warning(load):
    with pytest.warns(UserWarning, match="no long-run fate"):
        load(text("a*sin(t)", PULSE + "every = 0.25"))


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (text(more=PULSE + "at = [1, 3, 1]"), "time 1 is listed more than once"),
        (text(more=PULSE + "at = [2, 'a']"), "time 2 is listed more than once"),
        (text(more=PULSE + "at = [-5]"), "before the start, 0, so the pulse never fires"),
        (text(more=PULSE + "at = [1, 2]\n[run]\nstart = 1967"), "before the start, 1967"),
        (text(more="[run]\nhorizon = 2.5", table="next"), "2.5 gives the values at 2. "),
        (text(more="[run]\nstart = 0.5\nhorizon = 2", table="next"), "the values at 1.5. "),
    ],
)
def test_times_that_are_unlikely_to_be_meant_get_a_warning(load, scenario, words):
    with pytest.warns(UserWarning, match=words):
        load(scenario)


@pytest.mark.parametrize(
    "scenario",
    [
        text(more=PULSE + "at = [-5, -5, 0]"),
        text(more="[run]\nhorizon = 2.5"),
        text(more="[run]\nstart = 0.1\nhorizon = 4.1", table="next"),
    ],
)
def test_usual_times_get_no_warning(load, scenario):
    with warnings.catch_warnings(action="error"):
        load(scenario)


def test_warnings_hold_for_the_values_on_the_command_line(tmp_path):
    (path := tmp_path / "model.toml").write_text(text(more=PULSE + "at = ['a']"))
    with pytest.warns(UserWarning, match="never fires"):
        scenario_from_arguments(str(path), ["a=-1"])


def test_a_season_among_the_parameters_gets_a_warning(load):
    with pytest.warns(UserWarning, match="move that line above the first table"):
        load(text("a*sin(2*pi*t)").replace("a = 2", "a = 2\nseason = 1"))


@pytest.mark.parametrize(
    "table",
    [
        "year,mm\n1967,1.5\n1968,2\n",
        "mm;Year\r\n1,5;1967\r\n2;1968\r\n",
        "Rain at the weir\n\ntime\train\twind\n1967\t1.5\t\n1968\t2\t7\nTotal\t3.5\t7\n",
    ],
)
def test_a_drivers_file_is_embedded(load, table):
    with warnings.catch_warnings(action="ignore"):
        scenario = load(text("a*rain", RAIN_FILE), table)
    (rain,) = parse_scenario(scenario.to_toml(), "stored").model.drivers
    assert (rain.times, rain.values) == ((1967, 1968), (1.5, 2))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("year,mm\n1,5\n2,\n3,4\n", "line 3.*gap"),
        ("year,mm\n1,5\n2,NA\n3,4\n", "line 3.*gap"),
        ("year,mm\n1,5\n3,4\n3,4\n", "line 4.*must rise"),
        ("date,mm\n2020-01-01,5\n2020-01-02,4\n", "holds dates"),
        ("year,mm,wind\n1,5,1\n2,4,1\n", "which column"),
    ],
)
def test_a_drivers_file_is_never_misread(load, table, cause):
    with pytest.raises(InputError, match=cause):
        load(text("a*rain", RAIN_FILE), table)


def test_no_file_is_read_through_a_link_or_for_a_stored_scenario(load, tmp_path):
    (tmp_path / "private.csv").write_text("time,mm\n1,2\n2,3\n")
    (tmp_path / "model" / "rain.csv").symlink_to(tmp_path / "private.csv")
    with pytest.raises(InputError, match="outside the scenario's folder"):
        load(text("a*rain", RAIN_FILE))
    with pytest.raises(InputError, match="cannot read a file"):
        parse_scenario(text("a*rain", RAIN_FILE), tmp_path / "scan.nc")


def test_long_drivers_can_be_read_back_up_to_their_limit(load):
    def listed(times):
        numbers = times.tolist()
        return text("a*rain", f"[drivers.rain]\ntimes = {numbers}\nvalues = {numbers}")

    scenario = load(listed(np.arange(28_000) * np.pi))
    assert len(scenario.to_toml()) > 1_000_000
    assert load(scenario.to_toml()) == scenario
    with pytest.raises(InputError, match="limit is 100,000"):
        load(listed(np.arange(MAX_ROWS + 1)))
