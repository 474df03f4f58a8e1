"""The figures of docs/mocap.md, flown in real time: python -m tests.gcs.runtime.lab_figures SEED"""

import json
import statistics
import sys
import time
from contextlib import closing

from gcs.frame_guide import FrameGuide
from gcs.levels import level_of
from gcs.settings.model import Settings
from hardware.mocap.sources import open_pose_source
from tests.cli import options_for, run
from tests.hardware.crazyflie.lab import emulated_lab
from tests.lab import wait_until


def checked(lab):
    """The settings after the frame check, as the window would store them."""
    settings = Settings().changed({"vehicle": "crazyflie"} | lab["settings"])
    with closing(open_pose_source(settings.vicon)) as source:
        source.start()
        wait_until(source.poll)
        guide = FrameGuide(settings.vicon, source.status().up)
        lab["carry"]()
        wait_until(lambda: guide.result, each_look=lambda: (pose := source.poll()) and guide.add(pose))
    settings = settings.changed({"vicon": (guide.result.corrected or settings.vicon).model_dump()})
    return settings.changed(level_of(settings).frames_passed(settings)).changes_from(Settings())


def compare(title, lab_options, fly_options=()):
    with emulated_lab(*lab_options, "--seed", sys.argv[1]) as lab:
        reach = options_for(checked(lab)) if "--carry" in lab_options else lab["arguments"]
        time.sleep(1)
        result = json.loads(run("compare", "--json", "--pairs", 2, *reach, *fly_options).stdout)
    off, on = (
        100 * statistics.mean(step["rmse_m"] or 0 for step in result["steps"] if step["arm"] == arm)
        for arm in ("off", "on")
    )
    ratio = (result["ratio"] or {}).get("value", 0)
    print(f"{title}: {result['outcome']}, off {off:.2f} cm, on {on:.2f} cm, ratio {ratio:.2f}", flush=True)


if __name__ == "__main__":
    for source in ("datastream", "natnet", "qtm"):
        compare(f"Case 1.2 over {source}", ["--mocap", source], ["--inject", "case-1.2"])
    tilted, hover = ["--marker-roll", 8], ["--trajectory", "hover", "--duration", 6]
    for title, options in (("level", []), ("tilted", tilted), ("tilted and checked", [*tilted, "--carry"])):
        compare(f"Hover, {title}", options, hover)
        if options:
            compare(f"Case 1.2, {title}", options, ["--inject", "case-1.2"])
