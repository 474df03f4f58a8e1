"""Run as a module, this is plain `l1gcs`, except that it prints the time when its window is usable, and ends."""

from typing import TYPE_CHECKING

from ui import cli

if TYPE_CHECKING:
    from ui.window.main_window import MainWindow


def _report_when_usable(window: "MainWindow") -> None:
    """That is: painted, with the flight process running and Take off enabled."""
    from ui.window.bench.first_paint import report_when_painted

    report_when_painted(window, window.controls.take_off.isEnabled)


def _open_and_report() -> int:
    from ui.window import launch

    return launch.run_window(*launch.saved_settings(), on_open=_report_when_usable)


if __name__ == "__main__":
    cli.main(plain=_open_and_report)
