"""Makes the pictures in docs/images, from the real window and real reports: `python scripts/pictures.py [PART...]`.

The window flies in real time, on Xvfb where that is installed. All the parts take about three minutes.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from PIL import Image, ImageQt
from PyQt6.QtWidgets import QSplitter

from gcs.experiments.demo import ADAPTED_TIME, INJECTED_TIME
from gcs.flight.requests import FlyPath, Inject, SetL1, TakeOff
from gcs.flight.states import FlightState
from gcs.injection.presets import preset_injection
from gcs.settings.model import Settings
from ui.window.bench.harness import application, open_session, run_for, run_until
from ui.window.bench.screen import private_screen
from ui.window.main_window import LEFT_WIDTH, RIGHT_WIDTH, MainWindow

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
WINDOW_SIZE, FIGURE_WIDTH = (1366, 768), 1200  # px
FRAME_PERIOD, SPEED_UP, LAST_FRAME = 0.25, 2.5, 3.0  # s of flight between frames; a factor; s on show
BEFORE_SWITCH = 8.0  # s


@contextmanager
def open_window(vehicle: str = "sim") -> Iterator[MainWindow]:
    with open_session(Settings(vehicle=vehicle)) as session:
        window = MainWindow(session)
        window.showNormal()
        window.resize(*WINDOW_SIZE)
        run_until(lambda: session.latest and not session.status.take_off_problems)
        columns = window.findChild(QSplitter)  # as on a screen of that size
        columns.setSizes([LEFT_WIDTH, sum(columns.sizes()) - LEFT_WIDTH - RIGHT_WIDTH, RIGHT_WIDTH])
        run_for(1.0)
        yield window


def grab(window: MainWindow) -> Image.Image:
    return ImageQt.fromqpixmap(window.grab()).convert("RGB")


def save(picture: Image.Image, name: str) -> None:
    picture.save(IMAGES / name, optimize=True)


def reach_scene(window: MainWindow, number: int) -> None:
    run_until(lambda: (progress := window.session.status.progress) and progress.current == number)


def demo() -> None:
    with open_window() as window:
        window.play_demo()
        reach_scene(window, 2)
        run_for(INJECTED_TIME - BEFORE_SWITCH)
        session, frames = window.session, []
        start = session.latest.clock
        for number in range(round((BEFORE_SWITCH + ADAPTED_TIME - 1) / FRAME_PERIOD)):
            run_until(lambda due=start + number * FRAME_PERIOD: session.latest.clock >= due)
            frames.append(grab(window))
    save(frames[-1], "window.png")
    # One palette keeps the file small. This method keeps the colours of thin lines, which the default loses.
    palette = frames[-1].quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [1000 * FRAME_PERIOD / SPEED_UP] * len(rest) + [1000 * LAST_FRAME]
    first.save(IMAGES / "l1-switch.gif", save_all=True, append_images=rest, duration=durations, loop=0)


def by_hand() -> None:
    """The tutorial's flight."""
    with open_window() as window:
        session = window.session
        save(grab(window), "tutorial-ready.png")
        session.send(TakeOff())
        run_until(lambda: session.status.phase is FlightState.HOLDING)
        session.send(FlyPath(path=session.path))
        window.tabs.open("Inject")
        run_for(6.0)
        session.send(Inject(injection=preset_injection("case-1.2", session.status.settings.level)))
        run_for(12.0)
        save(grab(window), "tutorial-injected.png")
        session.send(SetL1(on=True))
        run_for(12.0)
        save(grab(window), "tutorial-l1.png")


def learning() -> None:
    with open_window("stock-sim") as window:
        window.play_demo("learning")
        window.tabs.open("Gains")
        reach_scene(window, 3)
        run_for(14.0)
        save(grab(window), "learning.png")


def reports() -> None:
    """Runs the tutorial's own commands, so that its figures are the ones that a reader gets."""
    tutorial = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    figures = {"laps-files/paths-1.png": "report-paths.png", "results/study-rmse.png": "tutorial-study.png"}
    with tempfile.TemporaryDirectory() as folder:
        for card, name in re.findall(r"```toml\n(# (\S+).*?)```", tutorial, re.DOTALL):
            Path(folder, name).write_text(card, encoding="utf-8")
        for arguments in re.findall(r"^l1gcs (\w.*)", tutorial, re.MULTILINE):
            subprocess.run(
                [sys.executable, ROOT / "main.py", *shlex.split(arguments)], cwd=folder, check=True
            )
        for source, name in figures.items():
            with Image.open(Path(folder, source)) as figure:
                figure.thumbnail((FIGURE_WIDTH, FIGURE_WIDTH), Image.Resampling.LANCZOS)
                save(figure.convert("RGB"), name)


PARTS = {"demo": demo, "by-hand": by_hand, "learning": learning, "reports": reports}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"No part is called {min(unknown)}. They are {', '.join(PARTS)}.")
    with tempfile.TemporaryDirectory() as home, private_screen(), application():
        os.environ.update(L1GCS_HOME=home, L1GCS_GAMEPAD="off", L1GCS_SPEECH="off")
        for name in sys.argv[1:] or PARTS:
            PARTS[name]()
