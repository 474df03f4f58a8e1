"""Test cards: choose one, rehearse it in simulation, and fly it step by step."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtWidgets import QWidget

from gcs.errors import InputError
from gcs.experiments.card import Card, flyable_card, shipped_cards
from gcs.experiments.duration import flight_time
from gcs.experiments.rehearsal import rehearse
from gcs.experiments.sequence import Sequencer, gain_warnings
from gcs.experiments.steps import tunings_of
from gcs.flight.quality import in_words
from gcs.levels import stand_in
from gcs.runtime.headless import Flown
from gcs.safety.hazards import COMPLETED
from gcs.settings.model import Settings
from ui.window.background import Job
from ui.window.fields import Pick, Switch
from ui.window.pages.board import Board, Scoreboard, failures, minutes
from ui.window.pages.report import ReportButton
from ui.window.pages.study import StudySection
from ui.window.refusals import flying_verb, program_refusal
from ui.window.session import Session
from ui.window.widgets import Button, Label, Message, Page, ask_for_files, column, row

WIDEST = 860  # px; a longer line is hard to follow from its name to its figures
_FIRST = "paper-experiment-1"
_WHILE_FLYING = (
    "To change the battery: pause, land, change it, and go on. If the plots are hidden, open another tab."
)


class _Loaded(NamedTuple):
    card: Card
    warnings: list[str]
    account: list[str]  # of how its path files were read
    summary: str
    labels: tuple[str, ...] = ()  # of its laps
    refusal: str | None = None  # why it cannot be flown in a row


class CardPage(Page):
    """The column has its controls, and the main area its steps and scores."""

    def __init__(self, session: Session) -> None:
        self._titles = {name: name for name in shipped_cards()}
        self.choice, self.stepwise = Pick(self._titles), Switch("Wait for me before each step")
        self.browse = Button("Open…", self._ask_for_file)
        self.rehearse = Button("Rehearse", self._rehearse, "Fly it in simulation, faster than real time")
        self.run = Button("Run", self._start, tone="primary")
        self.summary, self.note = Message(), Message()
        self.account = Message()  # of how its path files were read
        self.steps = Scoreboard()  # to come, or as rehearsed
        self.board = Board(session, "card")
        self.report = ReportButton(session, self.board)
        self.study = StudySection(session)
        self.title = Label(tone="figure", wrap=True)
        column(
            controls := QWidget(),
            row(self.choice, self.browse, stretch=self.choice),
            self.stepwise,
            row(self.rehearse, self.run, stretch=self.run),
            self.summary,
            self.study.task,
            self.report,
        )
        super().__init__(controls)
        parts = (self.title, self.note, self.account, self.study, self.board, self.steps, self.steps.legend)
        column(scores := QWidget(), *parts)
        scores.setMaximumWidth(WIDEST)
        self.sheet = self._scores = Page(scores)
        self._step = 0  # that has been scrolled to
        self._session = session
        self._vehicle = session.status.settings.vehicle
        self._card: Card | None = None
        self._refusal: str | None = None
        self._loading, self._rehearsal = Job(self), Job(self)
        self._loading.result.connect(self._loaded)
        self._loading.error.connect(partial(self._say, self.summary, tone="bad"))
        self._rehearsal.result.connect(self._rehearsed)
        self._rehearsal.error.connect(partial(self._say, self.note, tone="bad"))
        self.stepwise.show_value(True)
        self.choice.show_value(_FIRST)
        self.choice.edited.connect(self._load)
        session.status_changed.connect(self._refresh)
        self.board.changed.connect(self._show_flight)
        self._load()

    def open_file(self, file: Path) -> None:
        self._titles = self._titles | {str(file): file.name}
        self.choice.offer(self._titles)
        self.choice.show_value(str(file))
        self._load()

    def _ask_for_file(self) -> None:
        ask_for_files(self, "Open a test card", "Test cards (*.toml)", lambda files: self.open_file(files[0]))

    def _load(self) -> None:
        name, self._card = self.choice.value(), None
        self._rehearsal.cancel()
        self.study.offer(None)
        self.steps.show_steps((), ())
        if not self.board.running:
            self.board.clear()
        self.title.setText("")
        self.note.say("")
        self.account.say("")
        # A card of the operator's own may name path files that take seconds to fit.
        self._loading.start(partial(_read, name, self._session.status.settings), name not in shipped_cards())
        self._say(self.summary, "Loading…")

    def _loaded(self, result: _Loaded) -> None:
        self._card, self._refusal = result.card, result.refusal
        self.title.setText(result.card.title)
        self.account.say("\n".join(result.account))
        self.note.say("\n".join(result.warnings), "warn")
        self.steps.show_steps((), result.labels)
        self.study.offer(result.card)
        self._say(self.summary, result.summary)

    def _rehearse(self) -> None:
        if self._card is not None:
            settings = self._session.status.settings
            self._rehearsal.start(partial(rehearse, self._card, settings), isolated=True)
            self.board.clear()
            self._say(self.note, f"Rehearsing on {stand_in(settings).vehicle}…")

    def _rehearsed(self, flown: Flown) -> None:
        progress = flown.progress
        self.steps.show_steps(progress.results, progress.steps[progress.current :])
        missed = [
            f"{r.name} missed its criteria." for r in progress.results if r.completed and r.passed is False
        ]
        faults = [*progress.warnings, *failures(progress.results), *missed, *filter(None, [progress.problem])]
        if not faults and flown.outcome != COMPLETED:
            faults = [f"It ended: {in_words(flown.outcome)}."]
        words = "\n".join(["Rehearsed in simulation, not flown.", *(faults or ["Every step went well."])])
        self._say(self.note, words, "warn" if faults else "good")

    def _start(self) -> None:
        if self._card is not None:
            self._rehearsal.cancel()
            self.board.start(Sequencer.of_card(self._card, attended=True, stepwise=self.stepwise.value()))

    def _show_flight(self) -> None:
        if self.board.progress is not None:
            self.steps.show_steps((), ())
            self.study.follow(self.board.progress)
            self._say(self.note, _WHILE_FLYING if self.board.running else "")
            if (step := len(self.board.progress.results)) != self._step and not self.board.progress.arms:
                self._step = step
                self._scores.reveal(self.board.scores, self.board.scores.rowViewportPosition(step - 1))

    def _say(self, where: Message, text: str, tone: str = "muted") -> None:
        where.say(text, tone)
        self._refresh()

    def _refresh(self) -> None:
        session = self._session
        if session.status.settings.vehicle != self._vehicle:  # Presets come at the size that suits it.
            self._vehicle = session.status.settings.vehicle
            self._load()
            return
        missing = self.summary.text() if self._card is None else self._refusal
        for field in (self.choice, self.browse, self.stepwise):
            field.setEnabled(not self.board.running)
        self.run.setText(flying_verb(session, "run"))
        self.run.refuse(missing or program_refusal(session))
        busy = "It is rehearsing." * self._rehearsal.running or "It is being flown." * self.board.running
        self.rehearse.refuse(missing or busy or ("Land first." if session.in_flight else None))


def _read(name: str, settings: Settings) -> _Loaded:
    account: list[str] = []
    card, left_out = flyable_card(name, settings, account.append)
    size = f"Arms: {len(card.arms)}. Steps: {len(card.step)}. Repeats: {card.repeats}. " * bool(card.arm)
    try:
        runs = Sequencer.of_card(card).runs
        tunings = tunings_of(runs, settings)
    except InputError as error:  # It may still be flown as a study, each flight by itself.
        return _Loaded(card, left_out, account, size, refusal=str(error))
    named = [replace(run, switch=its.switch_name) for run, (_, its) in zip(runs, tunings, strict=True)]
    summary = f"{size}About {minutes(flight_time(runs, settings))} in the air."
    labels = tuple(run.label for run in named)
    return _Loaded(card, [*left_out, *gain_warnings(named, tunings)], account, summary, labels)
