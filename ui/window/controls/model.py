"""What the controller `learning` has learnt: save it, load another, or begin again."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from controllers.learning.model import Model
from gcs.flight.requests import Learn, Retune
from gcs.folders import data_folder
from gcs.models import load_model, save_model
from gcs.settings.model import Settings
from ui.window.background import Job
from ui.window.session import Session
from ui.window.widgets import Button, Label, Message, ask_for_files, column, row

_FILES = "Learnt models (*.json);;All files (*)"


class ModelPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.summary, self.note = Label(), Message()
        self.save = Button("Save…", partial(self._ask, save=True), "Write the model to a file")
        self.load = Button("Load…", partial(self._ask, save=False), "Fly with a saved model")
        self.clear = Button("Clear", self._clear, "Forget all that has been learnt")
        buttons = row(self.save, self.load, self.clear)
        column(self, Label("LEARNT MODEL", "heading"), self.summary, buttons, self.note)
        self._session = session
        self._saving, self._loading = Job(self), Job(self)
        self._saving.result.connect(self.note.say)
        self._loading.result.connect(lambda file: session.send(Retune(changes={"learning.model": file})))
        for job in (self._saving, self._loading):
            job.error.connect(lambda message: self.note.say(message, "bad"))
        session.status_changed.connect(self._refresh)
        self._refresh()

    def save_to(self, file: Path) -> None:
        status = self._session.status
        self._saving.start(partial(_saved, status.model, status.settings, file))

    def load_from(self, file: Path) -> None:
        self.note.say("")
        self._loading.start(partial(_checked, file, self._session.status.settings))

    def _ask(self, save: bool) -> None:
        settings, then = self._session.status.settings, self.save_to if save else self.load_from
        start = Path(settings.learning.model or data_folder() / f"{settings.vehicle}-model.json")
        title = "Save the model" if save else "Load a model"
        ask_for_files(self, title, _FILES, lambda files: then(files[0]), start, save)

    def _clear(self) -> None:
        self.note.say("")
        self._session.send(Learn(model=Model(length=self._session.status.settings.learning.length)))

    def _refresh(self) -> None:
        status, unavailable = self._session.status, self._session.refusal()
        self.setVisible(status.settings.learns)
        model, frozen = status.model, status.settings.learning.frozen
        empty = "Nothing has been learnt yet." if model is None or not model.points else None
        if model is None or empty:
            self.summary.setText(f"{empty}\n")
        else:
            north, east, down = (f"{100 * share:.0f} %" for share in model.trust[:3])
            learnt = f"{model.seconds:.0f} s of flight, at {len(model.points)} places{', frozen' * frozen}."
            self.summary.setText(f"{learnt}\nIn use: north {north}, east {east}, up {down}.")
        self.save.refuse(empty)
        self.clear.refuse(unavailable or empty)
        self.load.refuse(unavailable)


def _saved(model: Model | None, settings: Settings, file: Path) -> str:
    save_model(model, settings, file)
    return f"Saved to {file}"


def _checked(file: Path, settings: Settings) -> str:
    """The flight process reads it again. This is so that a refusal shows here."""
    load_model(file, settings)
    return str(file)
