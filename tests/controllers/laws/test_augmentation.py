"""An estimate gives the same flight whoever made it: L1, a baseline or a plugin."""

import math

import pytest

from controllers.geometry import ZERO, Quaternion, Vec3
from controllers.laws.augmentation import ONE, Nominal, Observation
from controllers.laws.baselines import ForceFilter, Observer
from controllers.laws.interface import Adaptation
from controllers.records import PERIOD, Reference, State
from gcs.errors import InputError
from gcs.experiments.card import one_step_card
from gcs.experiments.sequence import Sequencer
from gcs.flight import requests as r
from gcs.flight.records import Tick
from gcs.injection.presets import parse_injections
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.paths.spec import PathSpec
from gcs.runtime.headless import run_program
from gcs.safety.phases import FlownBy
from gcs.settings.store import load_settings, save_settings
from tests.cli import run_json
from tests.conftest import EXAMPLE_PLUGIN, ROOT, WHOLE_PLUGIN
from tests.flying import SteppedStation
from tests.gcs.logs.flights import close

LEVELS = ("sim", "stock-sim", "crazyflie-sim")
FLOWN = [place for place, name in enumerate(Tick._fields) if not name.startswith("sigma_")]
PLUGIN = """
import math
from l1gcs import *

class Mine:
    def __init__(self, settings):
        self.velocity, self.first, self.second = None, ZERO, ZERO

    def update(self, now):
        {body}

CONTROLLERS["mine"] = ControllerKind(augmentation=Mine)
"""
# Two filters of 8 rad/s, on the horizontal acceleration that the model lacks.
OBSERVER = """if now.l1 and now.adaptation is Adaptation.RUNNING and self.velocity is not None:
            raw = (now.state.velocity - self.velocity) / now.dt - now.expected_acceleration
            self.first += (Vec3(raw.x, raw.y, 0.0) - self.first) * (1 - math.exp(-8 * now.dt))
            self.second += (self.first - self.second) * (1 - math.exp(-8 * now.dt))
        self.velocity = now.state.velocity
        return Estimate(self.second)"""


@pytest.fixture
def mine(load_plugin, tmp_path):
    def load(body):
        (tmp_path / "mine.py").write_text(PLUGIN.format(body=body), encoding="utf-8")
        load_plugin(tmp_path / "mine.py")

    return load


def fly(vehicle, controller, inject, shape="figure8", duration=3.0, settle=0.0, log=False):
    settings, ticks = load_settings(None, {"vehicle": vehicle, "controller": controller}), []
    card = one_step_card(PathSpec(shape=shape), parse_injections(inject, settings), True, duration, settle)
    flown = run_program(settings, Sequencer.of_card(card), log=log, on_tick=ticks.append)
    assert flown.outcome == "completed"
    return flown.progress.results[0].score.rmse, ticks


@pytest.mark.parametrize(
    ("vehicle", "built_in", "plugin"),
    [*((each, "paper", "l1-again") for each in LEVELS), ("sim", "extended", "l1-again-extended")],
)
def test_l1_as_a_plugin_flies_as_the_built_in_one_from_floor_to_floor(load_plugin, vehicle, built_in, plugin):
    load_plugin(ROOT / "examples" / "l1_again.py")
    ours, theirs = (fly(vehicle, name, ["case-1.2", "wind"])[1] for name in (built_in, plugin))
    assert max(abs(tick.u_ad_roll) for tick in ours) > 0
    assert [[tick[n] for n in FLOWN] for tick in theirs] == [[tick[n] for n in FLOWN] for tick in ours]


def test_an_observer_is_allowed_for_by_the_look_ahead(mine):
    mine(OBSERVER)
    (error, ticks), (l1, _) = (fly("stock-sim", name, ["wind"], "hover", 6, 8) for name in ("mine", "paper"))
    assert error < 0.005 < l1
    last = [tick for tick in ticks if tick.segment][-1]
    # Wind toward the north is a push forward, of drag × speed, beside the simulator's own bias.
    assert last.sigma_hat_pitch == pytest.approx(-(0.47 * 2 + 0.05), abs=0.1) == -last.u_ad_pitch


def test_the_released_observer_that_shifts_the_reference_flies_as_before(real_data):
    plugin = ("--plugin", real_data("inputs/observer.py"), "--controller", "shifting-observer")
    hover = ("--vehicle", "stock-sim", "--trajectory", "hover", "--inject", "wind", "--duration", 20)
    assert run_json("fly", *plugin, *hover)["rmse_m"] == pytest.approx(0.105, abs=0.015)


@pytest.mark.parametrize("vehicle", LEVELS)
@pytest.mark.parametrize("controller", ["pid", "observer", "integral"])
def test_each_takes_out_a_steady_error_and_its_log_verifies(load_plugin, tmp_path, vehicle, controller):
    load_plugin(EXAMPLE_PLUGIN)
    gain = {"plugins.integral.ki": 1.0 if vehicle == "stock-sim" else 3.0}
    station = SteppedStation(vehicle, {"controller": controller} | gain, log_folder=tmp_path).take_off()
    station.inject(roll="0.0005*min(t/2, 1)", added_mass=0.003)
    off = station.run(5)
    station.ask(r.SetL1(on=True))
    assert max(tick.error for tick in station.run(9)[-200:]) < off[-1].error / 3 and not station.alarms
    assert not any(tick.u_ad_thrust or tick.u_ad_roll for tick in off)
    if vehicle == "stock-sim":
        station.ask(r.Stop())
        assert verify(open_log(close(station))).identical


@pytest.mark.parametrize("vehicle", LEVELS)
def test_a_wild_estimate_is_bounded_kept_from_the_take_off_and_caught(mine, vehicle):
    mine("return Estimate([9e4, 0, 0], [9e4, 9e4, 0])")
    station = SteppedStation(vehicle, {"controller": "mine"}).take_off(l1=True)
    assert station.altitude > 0.8 and not station.alarms
    began = len(station.altitudes)
    station.run(8)
    bounds = {"sim": 0.02, "stock-sim": 3.0 * math.sqrt(2), "crazyflie-sim": 2.5}
    assert 0 < max(abs(tick.u_ad_pitch) for tick in station.ticks) <= bounds[vehicle]
    # On stock firmware the baseline outweighs the bound, a metre and a half from the hover point.
    assert station.alarms == ([] if vehicle == "stock-sim" else ["tilt_ahead"])
    assert any(tick.flown_by == FlownBy.RECOVERY for tick in station.ticks) == bool(station.alarms)
    assert min(station.altitudes[began:]) > 0.2 and station.outside == 0 and station.cut_from is None


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("Estimate(Vec3(math.inf, 0, 0))", "its force was (inf, 0, 0)"),
        ("Estimate(turning=(1, 2))", "its turning is not 3 numbers"),
        ("ZERO", "returned a Vec3, not an Estimate"),
        ("1 / 0", "mine.py, line 10: ZeroDivisionError"),
    ],
)
def test_one_that_fails_in_flight_is_replaced_and_the_vehicle_lands(mine, fault, said):
    mine(f"return {fault} if now.l1 else Estimate()")
    station = SteppedStation("crazyflie-sim", {"controller": "mine"}).take_off()
    station.ask(r.SetL1(on=True))
    assert station.finish() == "controller_failed" and station.plant.touchdown_speed < 0.8
    assert said in station.said[0]


@pytest.mark.parametrize("name", ["pid", "Observer"])
def test_a_released_plugin_keeps_its_name_and_is_never_swapped_for_ours(load_plugin, tmp_path, name):
    plugin, file, log = tmp_path / "old.py", tmp_path / "lab.toml", tmp_path / "old.mcap"
    plugin.write_text(WHOLE_PLUGIN.read_text("utf-8").replace('["integral"]', f'["{name}"]'), "utf-8")
    given = ("--controller", name.lower(), "--set", f"plugins.{name}.ki=0.3", "--duration", 1, "--log", log)
    assert run_json("fly", "--plugin", plugin, *given)["steps"][0]["controller"] == name
    assert (open_log(log).ticks()["flown_by"] == FlownBy.RECOVERY).any()  # Only a plugin is taken up by it.
    with pytest.raises(InputError, match=r"from the plugin old\.py"):
        verify(open_log(log))
    save_settings(open_log(log).setup.settings, file)
    with pytest.raises(InputError, match=f"--plugin, or remove plugins.{name.lower()}"):
        load_settings(file).require_controller()
    load_plugin(plugin)
    assert load_settings(file).gains.ki == 0.3 and verify(open_log(log)).identical


def test_a_file_may_set_one_gain_of_a_baseline(tmp_path):
    (file := tmp_path / "lab.toml").write_text('controller = "pid"\n[pid.moment]\nTilt = 100.0\n')
    gains, usual = load_settings(file).gains, load_settings().pid.moment
    assert (gains.tilt, gains.vertical) == (100, usual.vertical)


@pytest.mark.parametrize(("lead", "lag"), [(0.0, 2 * 0.8 / 5), (0.5, 0.8 / 5), (1.0, 0.0)])
def test_the_observer_trails_a_ramp_by_its_filters_lag(lead, lag):
    observer = Observer(ForceFilter(horizontal=5.0, vertical=5.0, damping=0.8, lead=lead))
    model, expected = Nominal(2.0, ONE, ONE * 99, ZERO), Vec3(1.0, 0.0, 0.0)
    for t in (tick * PERIOD for tick in range(1001)):  # What the model lacks is t m/s².
        state = State.of(ZERO, Vec3(t + t * t / 2, 0.0, 0.0), Quaternion(1.0, 0.0, 0.0, 0.0))
        now = Observation(state, Reference(ZERO), PERIOD, True, Adaptation.RUNNING, model, expected)
        estimate = observer.update(now)
    assert estimate.force.x == pytest.approx(2 * (5 - lag), abs=0.01)


AROUND = """
from l1gcs import *

class Mine(AroundL1):
    def update(self, now):
        estimate = self.l1.update(now)
        return estimate.plus(Vec3(0.0, now.model.mass * now.model.lateness.horizontal, 0.0), ZERO, now.state.rotation)

CONTROLLERS["mine"] = ControllerKind(augmentation=lambda settings: Mine())
"""


def test_a_plugin_can_add_to_l1_as_learning_does(load_plugin, tmp_path):
    (tmp_path / "mine.py").write_text(AROUND, encoding="utf-8")
    load_plugin(tmp_path / "mine.py")
    flight = SteppedStation("sim", {"controller": "mine"}).take_off(l1=True)
    flight.run(8)
    # L1 has taken out the bias in thrust, and the push is met by the position gain alone.
    assert flight.altitude == pytest.approx(1.0, abs=0.01)
    assert flight.plant.position.y == pytest.approx(-0.075 * (0.0022 / 0.015) / 0.45, rel=0.15)
