"""Under the plots: pause, zoom, zero σ̂, go to the 3-D view, and save a picture."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QBuffer, QIODevice, Qt
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QWidget

from gcs.looks import SMOOTHING
from gcs.safety.hazards import Response
from ui.window import keys
from ui.window.background import Job
from ui.window.feed import LiveFeed
from ui.window.instruments import Instruments
from ui.window.session import Session
from ui.window.widgets import Button, Label, ask_for_files, column, row, set_tip, set_tone

ZOOM = 1.5
_ADVICE = f"Estimates are {SMOOTHING:g} s means. Click a title to enlarge."
_MORE_ADVICE = "The wheel zooms, a drag pans, and a right click chooses the plots. Pause to read values off."
_ADVICE_IN_3D = "A drag turns it, and the wheel zooms."
_ZERO = "Take the vehicle's own bias off σ̂, so that it lies on the injected signal. For the display only"


class PlotToolbar(QWidget):
    def __init__(
        self, session: Session, feed: LiveFeed, instruments: Instruments, grab: Callable[[], QImage]
    ) -> None:
        super().__init__()
        self.pause = Button("Pause", self._pause, f"The flight goes on ({keys.PAUSE})")
        self.zoom_out = Button("−", partial(instruments.zoom, 1 / ZOOM), "Zoom out (Ctrl+−)")
        self.zoom_in = Button("+", partial(instruments.zoom, ZOOM), "Zoom in (Ctrl++)")
        self.fit = Button("", instruments.reset_zoom, "Back to the usual scales (Ctrl+0)")
        self.zero = Button("Zero σ̂", self._zero, f"{_ZERO} ({keys.ZERO})")
        self.space = Button(
            "3-D",
            lambda: instruments.show_3d(not instruments.in_3d),
            f"The 3-D view, or the plots ({keys.SPACE})",
        )
        self.picture = Button(
            "Save picture", self._save_beside_logs, f"A PNG beside the logs ({keys.PICTURE})"
        )
        self.remark = Label(tone="muted")
        self.remark.setObjectName("fine")
        self.remark.setMinimumWidth(1)
        set_tip(self.remark, _MORE_ADVICE)
        left = {self.pause: 64, self.zoom_out: 26, self.fit: 50, self.zoom_in: 26}  # least widths, px
        right = {self.zero: 0, self.space: 44, self.picture: 0}
        for button, width in (left | right).items():
            button.setObjectName("small")
            button.setMinimumWidth(width)
        self.zero.setStyleSheet("font-weight: bold")  # Thin strokes lose the hat of σ̂.
        column(self, row(*left, self.remark, *right, stretch=self.remark))
        self._session, self._feed, self._instruments, self._grab = session, feed, instruments, grab

    def refresh(self, live: bool) -> None:
        instruments = self._instruments
        in_3d, zeroed, span = instruments.in_3d, instruments.bias is not None, instruments.plots.span
        paused = live and self._feed.paused and not in_3d
        self.pause.setVisible(live and not in_3d)
        self.pause.setText("Resume" if paused else "Pause")
        self.fit.setText("Fit" if in_3d else f"{span:.{int(span < 10)}f} s")
        self.zero.setText("σ̂ zeroed" if zeroed else "Zero σ̂")
        self.space.setText("Plots" if in_3d else "3-D")
        if paused:
            remark = "PAUSED: these are not live"
        elif zeroed:
            remark = "Zeroed for the display only, not in the log."
        else:
            remark = _ADVICE_IN_3D if in_3d else _ADVICE
        lettering = self.remark.fontMetrics()
        self.remark.setText(lettering.elidedText(remark, Qt.TextElideMode.ElideRight, self.remark.width()))
        set_tone(self.pause, "warn" if paused else "")
        set_tone(self.zero, "warn" if zeroed else "")
        set_tone(self.remark, "warn" if paused or zeroed else "muted")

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

    def _pause(self) -> None:
        """The 3-D view is always of the present, so its key leads to the paused plots."""
        self._feed.pause(self._instruments.in_3d or not self._feed.paused)
        self._instruments.show_3d(False)

    def _zero(self) -> None:
        if reason := self._instruments.zero(self._instruments.bias is None):
            self._session.notify(f"Zero σ̂: {reason}", Response.WARN)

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
