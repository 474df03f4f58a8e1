"""Seeded flights with random injections and faults of the lab, judged on the simulator's true state."""

import itertools
import math
import random
import tempfile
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
from gcs.paths.spec import SHAPES
from gcs.registry import L1_LAWS
from gcs.safety.hazards import COMPLETED, Hazard
from hardware.ports import LinkCondition
from tests.flying import SIMULATORS, SteppedStation

CRAZYFLIE = "crazyflie-sim"
VEHICLES = (*SIMULATORS, CRAZYFLIE)
ALLOWED_OUTSIDE = {"stock-sim": 0.5}  # m; no other vehicle may leave the fence at all
EXPOSURE = 8.0  # s on the path, during which things go wrong
GENTLE_PRESETS = ("case-1.2", "case-1.3", "case-1.4", "case-2.4")


@dataclass(frozen=True)
class Fate:
    seed: int
    kind: str  # faulty, rough or fault-free
    vehicle: str
    staged: tuple[str, ...]
    outcome: str
    alarms: tuple[str, ...]
    outside: float  # m, furthest beyond the fence
    cut_from: float | None  # m of altitude, if the station cut the motors unasked
    hung: bool
    log_whole: bool

    @property
    def escaped(self):
        return self.outside > ALLOWED_OUTSIDE.get(self.vehicle, 0.0)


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


def _rough_faults(chance):
    """By name, fields of `MocapFaults`. Each may be there from the start, or come in flight."""
    return {
        "marker yaw": {"turn": Vec3(0.0, 0.0, chance.uniform(-math.pi, math.pi))},
        "mirror": {"mirrored": True},
        "y up": {"y_up": True},
        "frozen": {"frozen": True},
        "static subject": {"stuck": True},
        "bunches": {"bunch": chance.uniform(0.02, 0.2)},
        "latency": {"latency": chance.uniform(0.02, 0.25)},
        "hidden latency": {"hidden_latency": chance.uniform(0.01, 0.1)},
        "loss": {"loss": chance.uniform(0.1, 0.9)},
        "thinned": {"every": chance.randint(2, 8)},
        "flips": {"flipped": chance.uniform(0.05, 0.6)},
    }


def _ordinary_roughness(chance, vehicle):
    most = 0.03 if vehicle == CRAZYFLIE else 0.06  # s; its attitude loop runs on the poses
    return {
        "bunch": chance.uniform(0, most),
        "latency": chance.uniform(0, most),
        "loss": chance.uniform(0, 0.1),
        "turn": Vec3(0.0, 0.0, math.radians(chance.uniform(-15, 15))),
    }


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
    for name, fields in _rough_faults(chance).items():
        ((field, value),) = fields.items()
        faults[name] = staged(field, value, getattr(vicon, field))
    vehicle = flight.settings.vehicle
    if vehicle != "sim":
        faults["link"] = reported(link=LinkCondition.LOST), reported(link=LinkCondition.UP)
    if vehicle != "stock-sim":
        faults["propeller"] = asked(
            r.Inject(injection=Injection(name="chip", propeller_loss=chance.uniform(0.1, 0.5)))
        )
    if vehicle == "sim":
        faults["gains"] = asked(r.Retune(changes={f"{flight.settings.gains_section}.kv": [0.02, 0.02, 0.02]}))
    elif vehicle == CRAZYFLIE:
        faults["gains"] = asked(
            r.Retune(changes={"rate.attitude_gain": [10.0, 2.0], "rate.rate_filter": 8.0})
        )
    else:
        faults["sticks ignored"] = lambda: setattr(flight.plant, "ignores_sticks", True), lambda: None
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
        forever = name != "link" and chance.random() < 0.35
        plan += [(begins, name, start), (math.inf if forever else begins + lasts, "", end)]
    return plan


def random_vehicle(chance, vehicle):
    changes = {"controller": chance.choice(sorted(L1_LAWS))}
    if vehicle == "stock-sim":
        spread = {"gain": (0.8, 1.15), "delay": (0.10, 0.25), "lag": (0.03, 0.12), "drag": (0.25, 0.7)}
        changes["stock_sim"] = {key: chance.uniform(*ends) for key, ends in spread.items()}
    elif vehicle == CRAZYFLIE:
        spread = {"delay": (0.005, 0.02), "lag": (0.04, 0.08), "mass": (0.043, 0.05), "loss": (0.0, 0.05)}
        changes["crazyflie_sim"] = {key: chance.uniform(*ends) for key, ends in spread.items()}
    return changes


def _lab(chance, vehicle, kind):
    """Settings and pose faults that are there before take-off, and a name if that is a fault."""
    changes = random_vehicle(chance, vehicle)
    if kind == "rough":
        return changes, _ordinary_roughness(chance, vehicle), ""
    if kind == "fault-free" or chance.random() < 0.7:
        return changes, {}, ""
    faults = _rough_faults(chance)
    name = chance.choice([*faults, *(("sticks ignored", "slow vehicle") if vehicle == "stock-sim" else ())])
    if name == "slow vehicle":
        changes["stock_sim"]["delay"] = chance.uniform(0.3, 0.8)
    return changes, faults.get(name, {}), name


def _fly(flight, chance, kind):
    """The operator and the faults, from the take-off order on. It yields before each tick."""
    submit = flight.station.submit
    while flight.phase in (FlightState.LAUNCHING, FlightState.CLIMBING):
        yield
    submit(r.FlyPath(path={"shape": chance.choice(sorted(SHAPES))}))
    yield
    while flight.phase is FlightState.TRACKING and not flight.ticks[-1].on_path:
        yield
    plan = [*_schedule(chance, flight, kind == "faulty"), (EXPOSURE, "", lambda: submit(r.Land()))]
    plan.sort(key=lambda entry: entry[0])
    for tick in itertools.count():
        while plan and plan[0][0] <= tick * PERIOD:
            _, name, act = plan.pop(0)
            act()
            flight.staged += [name] if name else []
        yield


def fly_one(job):
    vehicle, kind, seed = job
    chance = random.Random(f"{vehicle} {kind} {seed}")
    changes, faults, from_start = _lab(chance, vehicle, kind)
    start, yaw = Vec3(chance.uniform(-0.5, 0.5), chance.uniform(-0.5, 0.5), 0.0), chance.uniform(-1, 1)
    with tempfile.TemporaryDirectory() as folder:
        flight = SteppedStation(
            vehicle, changes | {"seed": seed}, position=start, yaw=yaw, log_folder=Path(folder), faults=faults
        )
        flight.staged = [f"{from_start} from the start"] if from_start else []
        if from_start == "sticks ignored":
            flight.plant.ignores_sticks = True
        flight.run(0.5)
        first_tick = len(flight.ticks)
        flight.ask(r.SetL1(on=chance.random() < 0.5), r.TakeOff())
        if not flight.station.in_progress:
            return Fate(seed, kind, vehicle, tuple(flight.staged), "refused", (), 0.0, None, False, True)
        logged, hung = None, True
        longest = 30 + EXPOSURE + flight.settings.longest_landing
        for _ in itertools.islice(_fly(flight, chance, kind), round(longest / PERIOD)):
            flight.step()
            if logged is None and not flight.station.in_progress:
                logged = len(flight.ticks) - first_tick
            if not (flight.station.in_progress or flight.motors_running or flight.altitude > 0):
                hung = False
                break
        flight.recording.end("hung")
        flight.recording.wait_closed()
        log, outcome = open_log(flight.recording.path), flight.station.outcome
        whole = not log.damage and log.outcome == outcome and len(log.ticks()["t"]) == logged
    cut_from = None if outcome == Hazard.STOPPED.reason else flight.cut_from
    staged, alarms = tuple(flight.staged), tuple(flight.alarms)
    return Fate(seed, kind, vehicle, staged, outcome, alarms, flight.outside, cut_from, hung, whole)


def failings(fate):
    """What a flight of its kind must never show."""
    return [
        name
        for name, found in {
            "escaped": fate.escaped,
            "hung": fate.hung,
            "unreadable log": not fate.log_whole,
            "aborted": fate.kind != "faulty" and fate.outcome != COMPLETED,
            "false alarm": fate.kind == "fault-free" and fate.alarms,
        }.items()
        if found
    ]
