"""Case 1.2 with the default gains, on every Crazyflie that they are meant to fly.

python -m tests.gcs.experiments.crazyflie_spread
"""

import itertools
from typing import NamedTuple

import numpy as np

from controllers.records import RATE_HZ
from gcs.experiments.card import load_card
from gcs.experiments.steps import Run
from gcs.experiments.trial import fly_trial
from gcs.levels.margins import margins_of
from gcs.parallel import map_on_all_cores
from gcs.registry import VEHICLES
from gcs.settings.model import Settings

REFERENCE = Settings(vehicle="crazyflie-sim")
CASES = {step.name[:3]: step for n in (1, 2) for step in load_card(f"paper-experiment-{n}", REFERENCE).step}

CORNERS = {
    f"link {delay * 1000:g} ms, inertia x{factor}, lag {lag * 1000:g} ms, {mass * 1000:g} g": {
        "crazyflie_sim": {
            "delay": delay,
            "inertia": [each * factor for each in REFERENCE.crazyflie_sim.inertia],
            "lag": lag,
            "mass": mass,
        }
    }
    for delay, factor, lag, mass in itertools.product((0.005, 0.02), (0.8, 1.25), (0.04, 0.08), (0.043, 0.05))
}
WIND, SLOW_LINK = {"sim.wind": [2.0, 0.0, 0.0]}, {"crazyflie_sim.delay": 0.04}
HARDEST = list(CORNERS.values())[-2] | WIND | SLOW_LINK
SPREAD = CORNERS | {
    "2 m/s wind": WIND,
    "40 ms link": SLOW_LINK,
    "the slowest corner, with both": HARDEST,
    "a tenth of the setpoints lost": {"crazyflie_sim.loss": 0.1},
}


class Flown(NamedTuple):
    outcome: str
    rmse: float | None  # m
    ringing: float  # rad/s: the body rates' swing about their mean over a second, in the last 4 s


def fly(settings, step=CASES["1.2"], l1=True):
    ticks = []
    result = fly_trial(settings, Run(step, l1), ticks.append)
    # The path and the injection are slower than the window of this mean, and the loop's own modes are not.
    rates = np.array([(tick.wx, tick.wy, tick.wz) for tick in ticks[-5 * RATE_HZ :]])
    slow = np.array([np.convolve(axis, np.full(RATE_HZ + 1, 1 / (RATE_HZ + 1)), "valid") for axis in rates.T])
    ringing = (rates[RATE_HZ // 2 : -RATE_HZ // 2] - slow.T).std(axis=0).max()
    return Flown(result.outcome, result.score.rmse, float(ringing))


def on_rotorpy(profile):
    """`ROTORPY_CRAZYFLIE` must be registered as `rotorpy`."""
    from tests.rotorpy_rig import CRAZYFLIES

    mass = CRAZYFLIES[profile]["mass"]
    believed = {"crazyflie": {"profile": profile, "mass": mass}, "crazyflie_sim.mass": mass}
    return REFERENCE.changed({"vehicle": "rotorpy"} | believed)


def main():
    from tests.rotorpy_rig import CRAZYFLIES, ROTORPY_CRAZYFLIE

    vehicles = [REFERENCE.changed(changes) for changes in SPREAD.values()]
    for name, settings, flown in zip(SPREAD, vehicles, map_on_all_cores(fly, vehicles), strict=True):
        margins = margins_of(settings)
        print(f"{name}: {flown}; margins {margins.delay_s * 1000:.0f} ms and x{margins.gain_up:.2f}")
    VEHICLES["rotorpy"] = ROTORPY_CRAZYFLIE
    for profile, l1 in itertools.product(CRAZYFLIES, (False, True)):
        print(f"RotorPy's {profile}, L1 {'on' if l1 else 'off'}: {fly(on_rotorpy(profile), l1=l1)}")


if __name__ == "__main__":
    main()
