"""Keeps the operator's buttons in the profile."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject

from gcs.errors import InputError
from gcs.injection.presets import PRESETS
from gcs.safety.hazards import Response
from gcs.settings.store import load_settings, save_settings
from gcs.values.signals import Buttons, SavedSignals
from ui.window.background import Job
from ui.window.session import Session


class ButtonStore(QObject):
    """Each change is made to the file as it is now, so that nothing added by hand meanwhile is lost."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._job = session, Job(self)
        self._done = ""
        self._job.result.connect(self._written)
        self._job.error.connect(lambda message: session.notify(message, Response.WARN))

    def save(self, new: SavedSignals) -> None:
        def change(old: Buttons) -> Buttons:
            if new.name.lower() in PRESETS:
                raise InputError(f"{new.name} is a preset's name; choose another.")
            return tuple(({each.name.lower(): each for each in (*old, new)}).values())

        replaced = any(each.name.lower() == new.name.lower() for each in self._session.buttons)
        self._write(change, f"{'Replaced' if replaced else 'Saved'} {new.name} in")

    def remove(self, name: str) -> None:
        self._write(lambda old: tuple(each for each in old if each.name != name), f"Removed {name} from")

    def _write(self, change: Callable[[Buttons], Buttons], done: str) -> None:
        if self._job.running:
            self._session.notify("The last change is still being written.", Response.WARN)
        else:
            self._done = f"{done} {self._session.settings_file}"
            self._job.start(partial(_rewrite, self._session.settings_file, change))

    def _written(self, buttons: Buttons) -> None:
        self._session.set_buttons(buttons)
        self._session.notify(self._done)


def _rewrite(file: Path, change: Callable[[Buttons], Buttons]) -> Buttons:
    kept = load_settings(file if file.exists() else None)
    changed = kept.changed({"button": [each.model_dump() for each in change(kept.button)]}, "Not saved")
    save_settings(changed, file)
    return changed.button
