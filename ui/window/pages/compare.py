"""One button for a paired comparison of L1 off and on, or of two controllers."""

from functools import partial

from PyQt6.QtGui import QHideEvent, QShowEvent
from PyQt6.QtWidgets import QWidget

from gcs.errors import InputError
from gcs.experiments.compare import MAX_PAIRS, PAIRS, SETTLE, comparison, describe_ratio, ratios_of
from gcs.experiments.duration import flight_time
from gcs.experiments.results import Ratio
from gcs.experiments.sequence import Sequencer
from gcs.injection.presets import PRESETS, named_injection
from gcs.injection.spec import MAX_SCALE, Injection
from gcs.levels import level_of
from gcs.registry import L1_LAWS, offered_controllers
from gcs.runtime.program import StepResult
from ui.window.background import Job
from ui.window.fields import Form, Number, Pick, Row
from ui.window.pages.board import Board, minutes
from ui.window.pages.report import ReportButton
from ui.window.refusals import flying_verb, program_refusal
from ui.window.session import Session, Trail
from ui.window.widgets import Button, Label, Message, Page, column

NONE, OWN = "none", "own"
SAVED = "="  # before a button's name, which may be one of those


class ComparePage(Page):
    def __init__(self, session: Session) -> None:
        self._injection, self._against = Pick({}), Pick({})
        self.form = Form(
            Row("against", "Against", self._against, "What the controller in use is compared with"),
            Row("injection", "Injection", self._injection, "It starts afresh with each lap"),
            Row("pairs", "Pairs of laps", Number(), "Off then on, on then off, and so on"),
            Row("settle", "Settling, s", Number("0"), "Left unscored at the start of each lap"),
            Row("duration", "Scored, s", Number("one lap of the path")),
        )
        self.plan = Message()
        self.compare = Button("Compare", self._start, tone="primary")
        self.compare.setObjectName("medium")
        self.figure, self.interval = Label(tone="figure"), Message()
        self.board = Board(session, "compare")
        self.report = ReportButton(session, self.board)
        # The button is first, so that it stays put when results come.
        parts = (self.compare, self.plan, self.figure, self.interval, self.board, self.report, self.form)
        column(whole := QWidget(), *parts)
        super().__init__(whole)
        self._session = session
        self._settings = session.status.settings
        self._own: tuple[Injection, ...] = ()  # as last injected by hand
        self._results: tuple[StepResult, ...] = ()
        self._program: Sequencer | None = None
        self._timing, self._statistics = Job(self), Job(self)
        self._timing.result.connect(self._show_plan)
        self._statistics.result.connect(self._show_ratio)

        self.figure.hide()
        self.interval.setObjectName("fine")
        self._offer_injections()
        self._offer_baselines()
        self.form.show_values({"injection": "case-1.2", "pairs": PAIRS, "settle": SETTLE})
        self.form.edited.connect(self._replan)
        session.path_changed.connect(self._replan)
        session.buttons_changed.connect(self._offer_injections)
        session.buttons_changed.connect(self._replan)
        session.status_changed.connect(self._refresh)
        self.board.changed.connect(self._show_results)
        self._replan()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._overlay()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._session.set_overlay(())

    def _offer_injections(self) -> None:
        own = {OWN: "As injected: " + " + ".join(each.name for each in self._own)} if self._own else {}
        presets = {n: p.title for n, p in PRESETS.items() if p.injection.refusal(self._settings) is None}
        saved = {SAVED + each.name: each.name for each in self._session.buttons}
        self._injection.offer({NONE: "None"} | own | presets | saved)

    def _offer_baselines(self) -> None:
        settings = self._settings
        rivals = [
            n
            for n, kind in offered_controllers().items()
            if n != settings.controller and kind.law(settings.level)
        ]
        if settings.controller in L1_LAWS and not level_of(settings).controllers_differ:
            rivals = [name for name in rivals if name not in L1_LAWS]
        # While a baseline flies it is the controller in use, and the choice of it must outlast that.
        progress = self._session.status.progress
        if progress is None or progress.finished or not self._against.value():
            self._against.offer(
                {"": f"{settings.switch_name} off"} | {name: f"{name} controller" for name in rivals}
            )

    def _replan(self) -> None:
        values = self.form.values()
        name, pairs = values["injection"], values["pairs"]
        injections = {NONE: (), OWN: self._own}.get(name)
        self._timing.cancel()
        try:
            if not isinstance(pairs, int):
                raise InputError(f"pairs: must be a whole number from 1 to {MAX_PAIRS}")
            self._program = comparison(
                self._session.path,
                [named_injection(name.removeprefix(SAVED), self._settings.level, self._session.buttons)]
                if injections is None
                else injections,
                pairs=pairs,
                duration=values["duration"],
                settle=values["settle"] or 0.0,
                attended=True,
                against=values["against"] or None,
            )
        except InputError as error:
            self._program = None
            self.plan.say(str(error), "bad")
        else:
            self._timing.start(partial(flight_time, self._program.runs, self._settings))
        self._refresh()

    def _show_plan(self, seconds: float) -> None:
        if self._program is not None:
            laps, path = len(self._program.runs), self._session.path.name
            self.plan.say(f"{laps} laps of {path}: about {minutes(seconds)} in the air.")

    def _start(self) -> None:
        if self._program is not None:
            self.board.start(self._program)

    def _refresh(self) -> None:
        status, own = self._session.status, self._own
        if status.injections and (status.progress is None or status.progress.finished):
            # A comparison flies at an overall scale of one, so the scale in force goes into each injection.
            own = tuple(
                each.model_copy(update={"scale": min(each.scale * status.injection_scale, MAX_SCALE)})
                for each in status.injections
            )
        if own != self._own or status.settings is not self._settings:
            self._own, self._settings = own, status.settings
            self._offer_injections()
            self._offer_baselines()
            self._replan()
            return
        self.compare.setText(flying_verb(self._session, "compare"))
        self.compare.refuse(self.plan.text() if self._program is None else program_refusal(self._session))

    def _show_results(self) -> None:
        for part in (self.compare, self.plan, self.form):
            part.setVisible(not self.board.running)  # The scoreboard needs their room.
        results = () if self.board.progress is None else self.board.progress.results
        if results != self._results:
            self._results = results
            self._statistics.start(partial(ratios_of, results))  # It brings in scipy.
            self._overlay()

    def _show_ratio(self, ratios: dict[tuple[str, str], Ratio | None]) -> None:
        arms, ratio = next(iter(ratios.items()), (("", ""), None))
        spoilt = not all(result.completed for result in self._results)
        self.figure.setVisible(spoilt or ratio is not None)
        if ratio is None:
            self.figure.setText("No ratio")
            self.interval.say(describe_ratio(None) if spoilt else "", "bad")
            return
        factor, way = (ratio.value, "smaller") if ratio.value >= 1 else (1 / ratio.value, "larger")
        unclear = ratio.low is not None and not ratio.clear
        other, ours = arms
        ours = "L1" if ours.startswith("L1") and not other.startswith("L1") else ours.removesuffix(" on")
        self.figure.setText("No clear difference" if unclear else f"{factor:.1f} × {way} with {ours}")
        self.interval.say(describe_ratio(ratio, arms))

    def _overlay(self) -> None:
        """The latest whole lap of each arm."""
        if self.isVisible():
            latest = {
                each.place.arm: Trail(each.trail, each.l1, each.place.arm)
                for each in self._results
                if each.completed
            }
            self._session.set_overlay(list(latest.values()))
