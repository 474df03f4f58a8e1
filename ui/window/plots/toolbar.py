"""Under the plots: pause, zoom, and save a picture."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QBuffer, QIODevice
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QWidget

from gcs.looks import SMOOTHING
from gcs.safety.hazards import Response
from ui.window import keys
from ui.window.background import Job
from ui.window.feed import LiveFeed
from ui.window.plots.stack import PlotStack
from ui.window.session import Session
from ui.window.widgets import Button, Label, ask_for_files, column, row, set_tone

ZOOM = 1.5
_ADVICE = f"Wheel zooms, drag pans. Estimates are {SMOOTHING:g} s means."


class PlotToolbar(QWidget):
    def __init__(
        self, session: Session, feed: LiveFeed, plots: PlotStack, grab: Callable[[], QImage]
    ) -> None:
        super().__init__()
        self.pause = Button(
            "Pause", lambda: feed.pause(not feed.paused), f"The flight goes on ({keys.PAUSE})"
        )
        self.zoom_out = Button("−", lambda: plots.set_span(plots.span * ZOOM), "Show more time (Ctrl+−)")
        self.zoom_in = Button("+", lambda: plots.set_span(plots.span / ZOOM), "Show less time (Ctrl++)")
        self.fit = Button("", plots.reset_zoom, "Back to the usual scales (Ctrl+0)")
        self.picture = Button(
            "Save picture", self._save_beside_logs, f"A PNG beside the logs ({keys.PICTURE})"
        )
        self.remark = Label(tone="muted")
        self.remark.setObjectName("fine")
        self.remark.setMinimumWidth(1)
        buttons = (self.pause, self.zoom_out, self.fit, self.zoom_in, self.picture)
        for button, width in zip(buttons, (64, 26, 56, 26, 0), strict=True):
            button.setObjectName("small")
            button.setMinimumWidth(width)
        column(self, row(*buttons[:-1], self.remark, self.picture, stretch=self.remark))
        self._session, self._feed, self._plots, self._grab = session, feed, plots, grab

    def refresh(self, live: bool) -> None:
        paused = live and self._feed.paused
        self.pause.setVisible(live)
        self.pause.setText("Resume" if paused else "Pause")
        self.fit.setText(f"{self._plots.span:.{int(self._plots.span < 10)}f} s")
        self.remark.setText("PAUSED: these are not live" if paused else _ADVICE)
        set_tone(self.pause, "warn" if paused else "")
        set_tone(self.remark, "warn" if paused else "muted")

    def save_as(self) -> None:
        image = self._grab()  # of this moment, not of when the dialog closes
        ask_for_files(
            self,
            "Save picture",
            "Pictures (*.png)",
            lambda files: self._save(image, files[0]),
            self._name(),
            save=True,
        )

    def _name(self) -> Path:
        moment = f"{datetime.now():%Y%m%d-%H%M%S-%f}"[:-3]
        return self._session.status.settings.log.path / f"plots-{moment}.png"

    def _save_beside_logs(self) -> None:
        self._save(self._grab(), self._name())

    def _save(self, image: QImage, file: Path) -> None:
        job = Job(self)
        job.result.connect(lambda _: self._session.notify(f"Saved {file}"))
        job.error.connect(
            lambda text: self._session.notify(f"The picture was not saved: {text}", Response.WARN)
        )
        for signal in (job.result, job.error):
            signal.connect(job.deleteLater)
        job.start(partial(_write, image, file))


def _write(image: QImage, file: Path) -> None:
    """Through a buffer, because Qt does not say why a file could not be written."""
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    image.save(buffer, "PNG")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(buffer.data().data())
