"""Choose, place and check a path before it is flown."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QHideEvent, QShowEvent
from PyQt6.QtWidgets import QWidget

from gcs.errors import InputError
from gcs.paths.load import load_path, path_from_expressions
from gcs.paths.spec import SHAPES, PathSpec
from gcs.safety.appraisal import Appraisal, appraise
from ui.window.background import Job
from ui.window.fields import Form, Number, Pick, Row, Switch, Text
from ui.window.session import Session
from ui.window.table import Line, Table
from ui.window.widgets import Button, Label, Message, Page, Section, ask_for_files, column, row

FILE, EXPRESSIONS = "file", "expressions"
TYPING_PAUSE = 350  # ms
_SOURCES = {name: name for name in SHAPES} | {FILE: "A file", EXPRESSIONS: "Expressions of time"}
_EXAMPLE = {"x": "0.6*sin(t/2)", "y": "0.4*sin(t)", "altitude": "1", "yaw": "0", "duration": "4*pi"}
_FRAMES = {"z-up": "x north, y west, z up", "ned": "x north, y east, z down"}
_PLACES = {"hover": "Start at the hover point", "room": "Its own room coordinates"}


class PathPage(Page):
    def __init__(self, session: Session) -> None:
        self.source = Form(Row("source", "Path", Pick(_SOURCES)))
        self.file_name = Label("No file is open.", "muted", wrap=True)
        self.browse = Button("Open…", self._ask_for_file, "Polynomials, waypoints or samples (CSV), or TOML")
        self._file_row = row(self.file_name, self.browse, stretch=self.file_name)
        self.reading = Form(
            Row("frame", "File's axes", Pick(_FRAMES)),
            Row("id", "Vehicle id", Number("if it holds several")),
        )
        self.formulas = Form(
            Row("x", "North, m", Text(), "An expression of t, in seconds"),
            Row("y", "East, m", Text(), "An expression of t, in seconds"),
            Row("altitude", "Altitude, m", Text(), "An expression of t, in seconds"),
            Row("yaw", "Yaw, rad", Text(), "Clockwise from north"),
            Row("duration", "Duration, s", Text(), "Of the path, or of one lap if it closes"),
        )
        self.placement = Form(
            Row("place", "Place", Pick(_PLACES)),
            Row("scale", "Size, ×", Number("1"), "A factor about the start, on all three axes"),
            Row("speed", "Speed, ×", Number("1"), "2 halves the duration"),
            Row("heading", "Heading, °", Number("0"), "Turn about the start, clockwise from above"),
            Row("nose_along_path", "Nose", Switch("Faces the way it goes")),
        )
        self.figures, self.verdict = Table("This path", ""), Message()
        self.use = Button(
            "Use this path", self._select, "Take off checks it, Fly and Compare fly it", "primary"
        )
        self.account = Message()
        self._how_read = Section("How the file was read", self.account)
        self.selected = Label(tone="muted", wrap=True)
        column(origin := QWidget(), self.source, self._file_row, self.reading, self.formulas)
        super().__init__(
            origin,
            self._how_read,
            Section("Placement", self.placement),
            Section("Check", self.verdict, self.use, self.selected, self.figures),
        )
        self._session = session
        self._file: Path | None = None
        self._file_is_new = False  # It may bring a placement of its own.
        self._appraisal: Appraisal | None = None
        self._job = Job(self)
        self._job.result.connect(self._show)
        self._job.error.connect(self._fail)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._appraise)
        self._vehicle = (session.status.settings, session.status.vehicle.limits)

        self.formulas.show_values(_EXAMPLE)
        if isinstance(session.path.shape, str):
            self.source.show_values({"source": session.path.shape})
        self._show_placement(session.path)
        for form in (self.source, self.reading, self.formulas, self.placement):
            form.edited.connect(self._changed)
        session.path_changed.connect(self._show_selection)
        session.status_changed.connect(self._mind_vehicle)
        self._changed()

    def open_file(self, file: Path) -> None:
        self._file, self._file_is_new = file, True
        self.file_name.setText(file.name)
        self.source.show_values({"source": FILE})
        self.reading.show_values({"id": None})
        self._changed()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._preview()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._session.set_preview(None)

    def _ask_for_file(self) -> None:
        filters = "Paths (*.csv *.tsv *.txt *.dat *.toml);;All files (*)"
        ask_for_files(self, "Open a path", filters, lambda files: self.open_file(files[0]), self._file)

    def _mind_vehicle(self) -> None:
        status = self._session.status
        if (vehicle := (status.settings, status.vehicle.limits)) != self._vehicle:
            self._vehicle = vehicle
            self._changed()

    def _changed(self) -> None:
        source = self.source.values()["source"]
        self._file_row.setVisible(source == FILE)
        self.reading.setVisible(source == FILE and not (self._file and self._file.suffix.lower() == ".toml"))
        self.formulas.setVisible(source == EXPRESSIONS)
        self.placement.show_rows(lambda key: key != "nose_along_path" or source in SHAPES)
        self._job.cancel()
        if source != FILE or self._file_is_new:
            self._how_read.hide()
        self._appraisal = None
        self.verdict.say("Checking…")
        self._show_selection()
        self._pause.start(TYPING_PAUSE)

    def _appraise(self) -> None:
        try:
            load = self._loader()
        except InputError as error:
            self._fail(str(error))
            return
        built_in = self.source.values()["source"] in SHAPES
        self._job.start(partial(appraise, load, *self._vehicle), isolated=not built_in)

    def _loader(self) -> Callable[..., PathSpec]:
        source = self.source.values()["source"]
        placement = {key: value for key, value in self.placement.values().items() if value is not None}
        if isinstance(heading := placement.get("heading"), int | float):
            if not abs(heading) <= 360:
                raise InputError("heading: must be from −360 to 360 degrees")
            placement["heading"] = math.radians(heading)
        if source == EXPRESSIONS:
            formulas = {key: text for key, text in self.formulas.values().items() if text}
            return partial(path_from_expressions, formulas, EXPRESSIONS, **placement)
        if source != FILE:
            return partial(load_path, source, **placement)
        if self._file is None:
            raise InputError("Open a file.")
        own = {} if self._file_is_new else placement
        return partial(load_path, str(self._file), **self.reading.values(), **own)

    def _show(self, appraisal: Appraisal) -> None:
        self._appraisal = appraisal
        if self._file_is_new and self.source.values()["source"] == FILE:
            self._file_is_new = False
            self._show_placement(appraisal.spec)
            self.reveal(self.use)
        self.account.say("\n".join(appraisal.account))
        self._how_read.setVisible(self.source.values()["source"] == FILE)
        self.figures.show_lines([Line(cells) for cells in _figures(appraisal)])
        if appraisal.problems:
            self.verdict.say("\n".join(appraisal.problems), "bad")
        else:
            self.verdict.say("Inside the geofence, and within the vehicle's reach.", "good")
        self._show_selection()
        self._preview()

    def _fail(self, message: str) -> None:
        self._how_read.hide()
        self.figures.show_lines([])
        self.verdict.say(message, "bad")
        if self._file_is_new and self.source.values()["source"] == FILE:
            self.reveal(self.verdict)
        self._show_selection()
        self._preview()

    def _show_placement(self, spec: PathSpec) -> None:
        self.placement.show_values(
            spec.model_dump(exclude={"shape"}) | {"heading": math.degrees(spec.heading)}
        )

    def _preview(self) -> None:
        if self.isVisible():
            self._session.set_preview(None if self._appraisal is None else self._appraisal.spec)

    def _select(self) -> None:
        if self._appraisal is not None:
            self._session.set_path(self._appraisal.spec)

    def _show_selection(self) -> None:
        appraisal, selected = self._appraisal, self._session.path
        self.selected.setText(
            f"Selected: {selected.name}, size {selected.scale:g} ×, speed {selected.speed:g} ×"
        )
        if appraisal is None or appraisal.problems:
            self.use.refuse(self.verdict.text())
        else:
            self.use.refuse("This is the selected path already." if appraisal.spec == selected else None)


def _figures(appraisal: Appraisal) -> list[tuple[str, str]]:
    found = appraisal.survey
    low, high = found.low, found.high
    return [
        ("One lap" if appraisal.periodic else "Flown once, in", f"{appraisal.duration:.1f} s"),
        ("Peak speed", f"{found.peak_speed:.2f} m/s"),
        ("Peak tilt", f"{math.degrees(found.peak_tilt):.1f}°"),
        ("Peak yaw rate", f"{math.degrees(found.peak_yaw_rate):.0f}°/s"),
        ("North", f"{low.x:z.2f} to {high.x:z.2f} m"),
        ("East", f"{low.y:z.2f} to {high.y:z.2f} m"),
        ("Altitude", f"{-high.z:z.2f} to {-low.z:z.2f} m"),
    ]
