"""What the views frame, and where the 3-D view's arrows point."""

import math
from itertools import count

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from controllers.records import RATE_HZ
from gcs.flight import requests as r
from gcs.flight.records import Beat, Setup, Tick
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.runtime.connection import open_station
from gcs.runtime.recording import Recording
from gcs.settings.model import Settings
from ui.window.plots.estimates import forces_on, own_bias
from ui.window.plots.room import RoomView
from ui.window.plots.scene import LINGER, Framing, Scenery
from ui.window.plots.space import SpaceView
from ui.window.plots.track import History

SETTINGS = Settings()
SCENERY = Scenery(SETTINGS.safety.fence, path=((-0.5, -0.5, -1.0), (0.5, 0.5, -1.0)))
HOVERING = Tick._make([0.0] * len(Tick._fields))._replace(state=FlightState.HOLDING, z=-1.0, qw=1.0)


def test_the_views_widen_before_the_fence_is_reached_and_close_in_later():
    framing, trail = Framing(), History().track()

    def box(**fields):
        return framing.scene(SCENERY, SETTINGS, HOVERING._replace(**fields), trail).box

    close = box(t=1.0)
    assert 0.5 < close.high.x < 0.8 and box(t=2.0, x=0.55) == close  # A small error moves nothing.
    assert box(t=3.0, x=0.5, vx=1.8).high.x > 2
    assert box(t=2.0 + LINGER).high.x > 2
    assert box(t=4.0 + LINGER) == close
    assert 2.6 < box(t=20.0, x=2.6).high.x < 3.5


WILD = st.one_of(st.floats(-3, 3), st.floats(-1e4, 1e4), st.floats())
CHANGED = st.sampled_from(("x", "z", "vx", "qw", "qx", "x_ref", "sigma_hat_roll"))


@settings(max_examples=30, deadline=None)
@given(fields=st.dictionaries(CHANGED, WILD, max_size=3))
@example(fields={"z": 10.0})
@example(fields={"sigma_hat_roll": 1e307})
@example(fields={"qx": 1e200})
def test_no_tick_breaks_a_view_or_shrinks_the_room_to_a_dot(qapp, fields):
    history, tick = History(), HOVERING._replace(**fields)
    history.extend(np.array([HOVERING, tick._replace(t=0.005)], dtype=float))
    scene = Framing().scene(SCENERY, SETTINGS, tick, history.track())
    assert np.ptp(scene.box.corners, axis=1).max() < 11
    space = SpaceView()
    if scene.tick is not None:
        space.show_forces(forces_on(tick, history.track(), SETTINGS, None), 0.0)
    for view in (RoomView(from_above=True), RoomView(from_above=False), space):
        view.resize(200, 150)
        view.draw(SCENERY, scene)
        view.grab()  # pytest-qt fails the test on an exception in painting.


@pytest.mark.parametrize("vehicle", ["sim", "stock-sim", "crazyflie-sim"])
def test_the_arrows_point_where_the_vehicle_is_pushed(vehicle):
    """It faces east, so that a mix-up of body and world would show."""
    chosen, history, slots = SETTINGS.changed({"vehicle": vehicle}), History(), count()
    with open_station(Setup(settings=chosen), Recording(None)) as station:

        def fly(seconds, *requests):
            """Gives the last tick, and the mean place over the last 4 s."""
            for request in requests:
                station.submit(request)
            ticks = [station.step(Beat(next(slots))) for _ in range(seconds * RATE_HZ)]
            history.extend(np.array(ticks, dtype=float))
            return ticks[-1], np.mean([(each.x, each.y, each.z) for each in ticks[-4 * RATE_HZ :]], axis=0)

        fly(3)
        fly(6, r.TakeOff())
        _, before = fly(12, r.GoTo(position=(0.0, 0.0, -1.0), yaw=math.pi / 2))
        bias = own_bias(history.track())
        tick, after = fly(10, r.Inject(injection=Injection(thrust="0.05", roll="0.0006", pitch="0.0012")))
    forces = forces_on(tick, history.track(), chosen, bias)
    injected, estimated, moved = np.array([*forces.injected]), np.array([*forces.estimated]), after - before
    assert np.array_equal(np.sign(injected), np.sign(moved)) and np.abs(moved).min() > 0.005
    assert np.linalg.norm(estimated - injected) < 0.25 * np.linalg.norm(injected)
    if vehicle == "sim":  # The position gain is a spring, which weighs the push.
        assert injected == pytest.approx(moved * chosen.paper.kp, rel=0.2)
    else:  # North and east have the same gain.
        assert injected[0] / injected[1] == pytest.approx(moved[0] / moved[1], rel=0.25)
