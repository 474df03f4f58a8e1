"""A seeded campaign of flights with random injections and faults, judged on the simulator's true state.

python -m tests.gcs.fault_flights FAULTY FAULT_FREE
"""

import math
import random
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from controllers.geometry import ZERO, Vec3
from controllers.records import PERIOD, Channels
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.injection.presets import preset_injection
from gcs.injection.spec import Injection
from gcs.levels import level_of
from gcs.logs.reader import open_log
from gcs.parallel import map_on_all_cores
from gcs.paths.spec import SHAPES
from gcs.registry import CONTROLLERS
from hardware.ports import LinkCondition
from tests.flying import SIMULATORS, SteppedStation

FLY_AWAY = 2.0  # m outside the fence with the motors running
EXPOSURE = 8.0  # s on the path, during which things go wrong
GENTLE_PRESETS = ("case-1.2", "case-1.3", "case-1.4", "case-2.4")


@dataclass(frozen=True)
class Fate:
    seed: int
    vehicle: str
    staged: tuple[str, ...]
    outcome: str
    alarms: tuple[str, ...]
    outside: float  # m, furthest beyond the fence
    outside_powered: float
    hung: bool
    log_whole: bool

    @property
    def flew_away(self):
        return self.outside_powered > FLY_AWAY


def _random_injection(chance, flight):
    caps = level_of(flight.settings).caps(flight.settings)
    signals = {}
    for channel in chance.sample(Channels._fields, chance.randint(1, 3)):
        # Half are uniform up to the cap, which mostly wrecks `sim`; half spread over the sizes that it survives.
        share = chance.random() if chance.random() < 0.5 else 10 ** chance.uniform(-2, 0)
        size = chance.choice((-1, 1)) * share * getattr(caps, channel)
        shape = chance.choice(
            ("1", f"sin({chance.uniform(0.3, 6):.2f}*t)", "min(t/3, 1)", "x^2", "square(t)")
        )
        signals[channel] = f"{size:.6f}*{shape}"
    if chance.random() < 0.25:
        signals[f"{chance.choice(Channels._fields)}_gain"] = f"1 + {chance.uniform(-0.6, 0.6):.2f}*sin(t)"
    return Injection(**signals)


def _random_fault(chance, flight):
    """Its name, what starts it, and what ends it."""
    rig, vicon = flight.rig, flight.rig.vicon.faults

    def staged(field, value, normal):
        return lambda: setattr(vicon, field, value), lambda: setattr(vicon, field, normal)

    def reported(**fields):
        return lambda: setattr(rig, "report", replace(rig.report, **fields))

    def asked(request):
        return lambda: flight.station.submit(request), lambda: None

    jump = Vec3(*(chance.uniform(-1, 1) for _ in range(3)))
    faults = {
        "occlusion": staged("occluded", True, False),
        "jump": staged("offset", jump, ZERO),
        "nan": staged("offset", Vec3(math.nan, 0.0, 0.0), ZERO),
        "flip": staged("turn", chance.choice((Vec3(math.pi, 0.0, 0.0), Vec3(0.0, 0.0, math.pi / 2))), ZERO),
        "battery": (reported(battery=5), lambda: None),
        "window": asked(r.Report(reason="window_lost")),
        "stop": asked(r.Stop()),
        "wind": asked(r.Inject(injection=Injection(name="wind", wind=(3 * jump.x, 3 * jump.y, 0.0)))),
    }
    if flight.settings.vehicle == "sim":
        faults["propeller"] = asked(
            r.Inject(injection=Injection(name="chip", propeller_loss=chance.uniform(0.1, 0.5)))
        )
        faults["gains"] = asked(r.Retune(changes={f"{flight.settings.gains_section}.kv": [0.02, 0.02, 0.02]}))
    else:
        faults["link"] = reported(link=LinkCondition.LOST), reported(link=LinkCondition.UP)
        faults["gains"] = asked(r.Retune(changes={"stock.position_gain": 20.0, "stock.filter": 12.0}))
    name = chance.choice(sorted(faults))
    return name, *faults[name]


def _schedule(chance, flight, faulty):
    """Times on the path, each with a name and something to do."""
    submit = flight.station.submit
    plan = [(chance.uniform(0, EXPOSURE), "", lambda: submit(r.SetL1(on=not flight.station.flight.l1)))]
    if not faulty:
        if chance.random() < 0.7:
            preset = preset_injection(chance.choice(GENTLE_PRESETS), flight.settings.level)
            plan.append((chance.uniform(0, 2), "", lambda: submit(r.Inject(injection=preset))))
        return plan
    injection = _random_injection(chance, flight)
    plan.append((chance.uniform(0, EXPOSURE / 2), "injection", lambda: submit(r.Inject(injection=injection))))
    for _ in range(chance.randint(1, 2)):
        name, start, end = _random_fault(chance, flight)
        begins, lasts = chance.uniform(0, EXPOSURE / 2), 10 ** chance.uniform(-1.5, 0.7)
        forever = name in ("occlusion", "nan", "flip") and chance.random() < 0.2
        plan += [(begins, name, start), (math.inf if forever else begins + lasts, "", end)]
    return plan


def fly_one(job):
    seed, faulty = job
    chance = random.Random(f"{seed} {faulty}")
    vehicle = SIMULATORS[seed % 2]
    changes = {"seed": seed, "controller": chance.choice(sorted(CONTROLLERS))}
    if vehicle == "stock-sim":
        spread = {"gain": (0.8, 1.15), "delay": (0.10, 0.25), "lag": (0.03, 0.12), "drag": (0.25, 0.7)}
        changes["stock_sim"] = {key: chance.uniform(*ends) for key, ends in spread.items()}
    start = Vec3(chance.uniform(-0.5, 0.5), chance.uniform(-0.5, 0.5), 0.0)
    with tempfile.TemporaryDirectory() as folder:
        flight = SteppedStation(
            vehicle, changes, position=start, yaw=chance.uniform(-1, 1), log_folder=Path(folder)
        )
        first_tick = len(flight.ticks)
        flight.take_off(l1=chance.random() < 0.5).fly(chance.choice(sorted(SHAPES)))
        plan = sorted(_schedule(chance, flight, faulty), key=lambda entry: entry[0])
        staged = tuple(name for _, name, _ in plan if name)
        fence, outside, outside_powered, time = flight.settings.safety.fence, 0.0, 0.0, 0.0
        deadline = EXPOSURE + flight.settings.longest_landing
        logged, told_to_land = None, False
        while time < deadline and (
            flight.station.in_progress or flight.motors_running or flight.altitude > 0
        ):
            while plan and plan[0][0] <= time:
                plan.pop(0)[2]()
            if time >= EXPOSURE and not told_to_land:
                told_to_land = True
                flight.station.submit(r.Land())
            flight.step()
            time += PERIOD
            if logged is None and not flight.station.in_progress:
                logged = len(flight.ticks) - first_tick
            beyond = -fence.clearance(flight.plant.position)
            outside = max(outside, beyond)
            outside_powered = max(outside_powered, beyond if flight.motors_running else 0.0)
        flight.recording.end("hung")
        flight.recording.wait_closed()
        log = open_log(flight.recording.path)
        whole = not log.damage and log.outcome == flight.station.outcome and len(log.ticks()["t"]) == logged
    hung = time >= deadline or flight.phase not in (FlightState.LANDED, FlightState.STOPPED)
    return Fate(
        seed,
        vehicle,
        staged,
        flight.station.outcome,
        tuple(flight.alarms),
        outside,
        outside_powered,
        hung,
        whole,
    )


def main(faulty, fault_free):
    fates = map_on_all_cores(
        fly_one, [(seed, True) for seed in range(faulty)] + [(seed, False) for seed in range(fault_free)]
    )
    for vehicle in SIMULATORS:
        flights = [fate for fate in fates[:faulty] if fate.vehicle == vehicle]
        left = sorted(fate.outside for fate in flights if fate.outside > 0)
        endings = dict(Counter(fate.outcome for fate in flights).most_common())
        print(f"{vehicle}: {len(flights)} flights with faults, ending {endings}")
        if left:
            powered = max(fate.outside_powered for fate in flights)
            reach = (
                f"median {left[len(left) // 2]:.2f} m, at most {left[-1]:.2f} m ({powered:.2f} m under power)"
            )
            print(f"  {len(left)} left the fence: {reach}")
    wrong = {
        "fly-aways": [fate for fate in fates if fate.flew_away],
        "hangs": [fate for fate in fates if fate.hung],
        "unreadable logs": [fate for fate in fates if not fate.log_whole],
        f"false alarms in {fault_free} fault-free flights": [fate for fate in fates[faulty:] if fate.alarms],
    }
    for name, found in wrong.items():
        print(f"{name}: {len(found)}", *found, sep="\n  ")
    return any(wrong.values())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3])))
