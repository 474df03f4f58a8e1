"""Prints the figures in docs/learning.md: `python scripts/learning_tables.py [TABLE...]`."""

import sys
import tempfile
from itertools import product
from pathlib import Path
from statistics import fmean

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import l1gcs
from gcs.experiments.flown_margins import Hover
from gcs.models import save_model
from gcs.parallel import map_on_all_cores
from gcs.settings.store import load_settings
from scripts.tables import print_chosen
from tests.gcs.experiments.crazyflie_spread import CORNERS as CRAZYFLIE_CORNERS
from tests.gcs.learning_flights import LAP, NOISY_ROOM, VEHICLES, WRONGS, fly_step, fly_wrong_model
from tests.gcs.tuning.vehicles import CORNERS as STOCK_CORNERS

SEED = 2100  # The constants were chosen on other seeds.
ARMS = [{"name": "L1"}, {"name": "Learning", "controller": "learning"}]
FAN = {"name": "Fan", "path": "figure8", "duration": 8 * LAP, "inject": "fan"}


def in_cm(laps):
    return " ".join(f"{100 * lap:.{1 + (lap < 0.03)}f}" for lap in laps)


def laps_by_cell(card, vehicle, **changes):
    cells = l1gcs.study(card, vehicle=vehicle, seed=SEED, margins=False, set=changes).cells
    assert not any(cells["failed"]), cells
    return dict(zip(zip(cells["step"], cells["arm"], strict=True), cells["laps_rmse_m"], strict=True))


def show(vehicle, cells):
    for (step, arm), laps in cells.items():
        print(f"{vehicle}, {step}, {arm}: {in_cm(laps)}; mean {in_cm([fmean(laps)])}", flush=True)


def study():
    for vehicle in VEHICLES:
        show(vehicle, laps_by_cell("learning", vehicle))


def others():
    north = [
        {"preset": "fan", "duration": 34},
        {"preset": "fan", "name": "moved", "fan_shift": 0.6, "start": 34},
    ]
    steps = [
        FAN | {"name": "Fan, moved north", "inject": north},
        FAN | {"name": "Fan and case 1.2", "inject": ["fan", "case-1.2"]},
        FAN | {"name": "Case 1.2, twenty laps", "inject": "case-1.2", "duration": 20 * LAP},
    ]
    noisy = [FAN, {"name": "Calm", "path": "figure8", "duration": 6 * LAP}]
    for vehicle in VEHICLES:
        show(vehicle, laps_by_cell({"arm": ARMS, "step": steps, "repeats": 3}, vehicle))
        show(
            f"{vehicle}, noisy room",
            laps_by_cell({"arm": ARMS, "step": noisy, "repeats": 3}, vehicle, **NOISY_ROOM),
        )


def saved():
    paths = {"figure8": LAP, "circle": 6.0, "tilted-figure8": LAP}
    steps = [{"name": path, "path": path, "duration": lap, "inject": "fan"} for path, lap in paths.items()]
    for vehicle in VEHICLES:
        with tempfile.TemporaryDirectory() as folder:
            flown = fly_step(vehicle, "learning", {"seed": SEED - 1}, inject="fan", duration=6 * LAP)
            save_model(
                flown.model, load_settings(None, {"vehicle": vehicle}), file := Path(folder, "fan.json")
            )
            arms = [*ARMS, {"name": "Saved", "controller": "learning", "set": {"learning.model": str(file)}}]
            show(vehicle, laps_by_cell({"arm": arms, "step": steps, "repeats": 3}, vehicle))


def corners():
    stock = [
        {"stock_sim": dict(zip(("gain", "delay", "lag", "drag"), each, strict=True))}
        for each in STOCK_CORNERS
    ]
    for vehicle, plants in (("stock-sim", stock), ("crazyflie-sim", list(CRAZYFLIE_CORNERS.values()))):
        arms = [
            arm | {"name": f"{n} {arm['name']}", "set": plant}
            for n, plant in enumerate(plants)
            for arm in ARMS
        ]
        cells = laps_by_cell({"arm": arms, "step": FAN | {"duration": 20 * LAP}}, vehicle)
        for number, plant in enumerate(plants):
            l1, ours = (cells["Fan", f"{number} {arm['name']}"] for arm in ARMS)
            fives = [fmean(ours[first : first + 5]) for first in range(0, 20, 5)]
            print(
                f"{vehicle}, {plant}: by fives {in_cm(fives)}; "
                f"first {in_cm(ours[:1])}, worst later {in_cm([max(ours[1:])])}, worst from the fourth "
                f"{in_cm([max(ours[3:])])}; L1's last five {in_cm([fmean(l1[-5:])])}",
                flush=True,
            )


def _margin(job):
    vehicle, controller = job
    return Hover.of(
        load_settings(None, {"vehicle": vehicle, "controller": controller, "seed": SEED}), True
    ).delay_margin()


def margins():
    jobs = list(product(VEHICLES, ("paper", "learning")))
    for job, margin in zip(jobs, map_on_all_cores(_margin, jobs), strict=True):
        print(*job, f"{1000 * margin:.1f} ms")


def _wrong(job):
    vehicle, how, frozen, noisy = job
    return fly_wrong_model(vehicle, how, frozen, {"seed": SEED} | (NOISY_ROOM if noisy else {}))


def wrong():
    jobs = list(product(VEHICLES, WRONGS, (False, True), (False, True)))
    for job, survival in zip(jobs, map_on_all_cores(_wrong, jobs), strict=True):
        print(job, survival)


TABLES = {table.__name__: table for table in (study, others, saved, corners, margins, wrong)}

if __name__ == "__main__":
    print_chosen(TABLES)
