"""Made-up seasonal models, pulsed models and maps.

The first two are the flows of `generated_models`, with seasons and pulses put in at random. Every
cell has a season of its own length, unless it is a map.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import tomli_w

from ecofit.scenario.scenario import parse_scenario
from tests.generated_models import Draft, chemostat, closed_plankton, epidemic, food_web, in_cells

KINDS = ("seasonal", "pulsed", "map")


@dataclass
class TimedDraft(Draft):
    is_map: bool = False
    season: str = "1"
    switches: set = field(default_factory=set)  # the phases of the season at which rates jump
    pulses: dict = field(default_factory=dict)  # by phase, in (0, 1]: the new values
    conserves: bool = False  # whether a total may be neutral

    def share(self, low, high):
        """A parameter that stays below 1 in every cell."""
        return f"(1 - exp(-{self.value(-np.log1p(-low), -np.log1p(-high))}))"


def add_season(m, name):
    """Make one of the model's own parameters follow the season."""
    phase = round(m.random.uniform(0, 0.5), 2)
    wave = f"sin(2*pi*(time/{m.season} - {phase}))"
    kind = m.pick(["sine", "sine", "peak", "clipped", "terms", "burst"])
    if kind in ("terms", "burst"):
        width = round(m.random.uniform(0.1, 0.45), 2) if kind == "terms" else 0.001
        m.switches |= {phase, phase + width}
        window = f"{phase} < mod(time/{m.season}, 1) < {phase + width}"
        height = m.value(1.2, 3) if kind == "terms" else m.value(30, 150)
        factor = f"if({window}, {height}, 0.7)"
    elif kind == "clipped":
        m.switches |= {phase, phase + 0.5}
        factor = f"(0.3 + 2*max(0, {wave}))"
    else:
        strength = m.share(0.1, 0.9)
        factor = f"(1 + {strength}*{wave})" if kind == "sine" else f"exp(2*{strength}*{wave})"
    for state, rate in m.rates.items():
        m.rates[state] = re.sub(rf"\b{name}\b", f"({name}*{factor})", rate)


def add_pulse(m):
    x, changes = m.pick(m.rates), {}
    kind = m.pick(["harvest", "cull", "spray", "breeding", "stocking", "escapement", "move"])
    if kind == "move" and m.one_unit:  # as in a vaccination
        moved, target = f"{m.share(0.1, 0.8)}*X0", m.one_unit[2]
        changes = {"X0": f"X0 - {moved}", target: f"{target} + {moved}"}
        m.inflowing.add(target)
    elif kind == "spray":
        changes = {each: f"{each}*exp(-{m.value(0.05, 2)})" for each in m.rates}
    elif kind == "breeding":  # some die, or a state with no other loss would grow like log(time)
        changes = {x: f"{x}*(0.9 + {m.value(1, 15)}*exp(-{x}/{m.value(0.3, 1)}))"}
    elif kind == "stocking":
        changes = {x: f"{x} + {m.value(0.01, 0.5)}"}
        m.inflowing.add(x)
    elif kind == "cull":  # only above a threshold
        changes = {x: f"{x}*if({m.value(0.1, 1)} < {x}, 0.6, 1)"}
    elif kind == "escapement":
        changes = {x: f"min({x}, {m.value(0.2, 1)})"}
    else:
        changes = {x: f"{x}*exp(-{m.value(0.1, 3)})"}
    m.pulses[m.pick([1.0, 1.0, 0.5, 0.3])] = changes


def timed_flow(m, kind):
    family = m.pick([food_web] * 6 + [chemostat, epidemic, epidemic, closed_plankton])
    family(m)
    m.conserves = bool(m.one_unit)
    # The parameters that multiply a whole term.
    own = sorted(set(re.findall(r"[-+] ?(?:[\d.]+\*)?(k\d+)\*", " ".join(m.rates.values()))))
    m.season = m.value(1.5, 15)
    seasons = m.pick([1, 1, 2]) if kind == "seasonal" else m.pick([0, 0, 1])
    for _ in range(min(seasons, len(own))):
        add_season(m, own.pop(m.random.integers(len(own))))
    for _ in range(m.pick([1, 1, 2]) if kind == "pulsed" else 0):
        add_pulse(m)


def growth(m, crowd):
    """The factor by which a population grows in one step."""
    r, load = m.value(0.7, 2.8), f"({crowd})/{m.value(0.5, 2)}"
    kind = m.pick(["ricker", "ricker", "beverton", "hassell", "maynard"])
    if kind == "ricker":
        return f"exp({r}*(1 - {load}))"
    if kind == "beverton":
        return f"{r}/(1 + {load})"
    if kind == "hassell":
        return f"exp(1.5*{r})/(1 + {load})^{m.value(1, 6)}"
    return f"2*{r}/(1 + ({load})^{m.value(1, 5)})"


def competitors(m):
    species = [m.state() for _ in range(m.pick([1, 1, 2, 2, 3]))]
    for n in species:
        crowd = " + ".join(x if x == n else f"{m.value(0.2, 1.2)}*{x}" for x in species)
        m.add(n, f"{n}*{growth(m, crowd)}")
        if m.chance(0.2):  # mates are hard to find
            m.rates[n] += f"*{n}/({n} + {m.value(0.02, 0.3)})"
        elif m.chance(0.2):  # a harvest, only above a threshold
            m.rates[n] += f"*if({m.value(0.5, 1.5)} < {n}, 0.6, 1)"


def parasitoid(m):
    host, wasp = m.state(), m.state()
    search = f"{m.value(1, 4)}*{wasp}"
    if m.chance(0.5):
        search += f"/(1 + {m.value(0.1, 1)}*{host})"
    m.add(host, f"{host}*{growth(m, host)}*exp(-{search})")
    m.add(wasp, f"{m.value(0.5, 1.5)}*{host}*(1 - exp(-{search}))")


def stages(m):
    """A projection matrix, or one whose births fall with crowding."""
    classes = [m.state(True) for _ in range(m.pick([2, 3, 4, 5]))]
    is_linear = m.chance(0.35)
    breeders = classes[-m.pick([1, 2]) :]
    births = " + ".join(f"{m.value(*(0.5, 4) if is_linear else (3, 40))}*{x}" for x in breeders)
    crowding = m.pick([f"exp(-{classes[-1]})", f"exp(-({' + '.join(classes)}))", "1/(1 + X1)"])
    m.add("X0", births if is_linear else f"({births})*{crowding}")
    for younger, older in pairwise(classes):
        m.add(older, f"{m.share(0.2, 0.8)}*{younger}")
    m.add(classes[-1], f"{m.share(0.05, 0.8)}*{classes[-1]}")


def delay(m):
    now, before = m.state(), m.state(True)
    m.one_unit = [now, before]
    m.add(now, f"{now}*exp({m.value(0.4, 1.3)}*(1 - {before}))")
    m.add(before, now)


def patches(m):
    one, other = m.one_unit = [m.state(True), m.state(True)]
    leaving, born = m.share(0.02, 0.4), {x: f"{x}*{growth(m, x)}" for x in (one, other)}
    for here, there in ((one, other), (other, one)):
        m.add(here, f"(1 - {leaving})*{born[here]} + {leaving}*{born[there]}")


def generations(m):
    m.is_map = True
    m.pick([competitors] * 3 + [parasitoid, stages] * 2 + [delay, patches])(m)
    if m.chance(0.25):  # good and bad years, in turn
        m.season = str(m.pick([2, 3, 4]))
        m.rates["X0"] = f"({m.rates['X0']})*if(mod(time, {m.season}) < 1, {m.value(0.3, 2)}, 1)"


def generate(kind, seed, cells=10):
    m = TimedDraft(np.random.default_rng([KINDS.index(kind), seed]))
    if kind == "map":
        generations(m)
    else:
        timed_flow(m, kind)
    model = in_cells(m, cells)
    model.pace = 1.0 if m.is_map else model.pace
    return model


def scenario_of(model):
    """The model in ecofit's units, with the values of its first cell."""
    m, pace = model.draft, model.pace
    document = {
        "season": f"{m.season}/{pace!r}",
        "next" if m.is_map else "equations": model.in_units(m.rates, pace),
        "parameters": dict(zip(m.parameters, model.parameters[0].tolist(), strict=True)),
        "initial": dict(zip(m.rates, (model.starts[0] * model.sizes).tolist(), strict=True)),
        "pulses": [
            {
                "every": f"{m.season}/{pace!r}",
                "first": f"{phase}*{m.season}/{pace!r}",
                "set": model.in_units(changes, 1.0),
            }
            for phase, changes in m.pulses.items()
        ],
    }
    return parse_scenario(tomli_w.dumps(document), "generated.toml")
