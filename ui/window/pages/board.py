"""The steps of a program, with their scores."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from gcs.experiments.beginnings import in_sentences
from gcs.flight.quality import REMARKS, in_words, percent
from gcs.flight.records import Event, Tick
from gcs.flight.scores import Score
from gcs.runtime.program import BY_OPERATOR, SKIPPED, Program, Progress, StepResult
from ui.window.session import Session
from ui.window.table import Line, Table
from ui.window.widgets import Message, column

_SEGMENT, _ERROR = Tick._fields.index("segment"), Tick._fields.index("error")
_UNFAILED = {SKIPPED: "skipped", BY_OPERATOR: "broken off"}
_LETTERS = {"capped": "C", "saturated": "S", "short_of_poses": "P", "held": "H"}


def minutes(seconds: float) -> str:
    whole, rest = divmod(round(seconds), 60)
    return f"{whole} min {rest:02} s" if whole else f"{rest} s"


def result_line(result: StepResult) -> Line:
    """What did not complete has no figures, since they would cover only a part of it."""
    label = result.label
    if result.outcome in _UNFAILED:
        return Line((label, "–", "–", _UNFAILED[result.outcome]), "muted")
    letters = "".join(_LETTERS[name] for name in _flaws([result]))
    if not result.completed:
        return Line((label, "–", "–", f"FAILED {letters}".strip()), "bad")
    verdict, tone = {None: ("done", ""), True: ("pass", "good"), False: ("MISS", "bad")}[result.passed]
    tone = "warn" if letters and tone != "bad" else tone
    return Line((label, *_figures(result.score), f"{verdict} {letters}".strip()), tone)


def _flaws(results: Sequence[StepResult]) -> dict[str, float]:
    """The largest share of each that any of them had."""
    worst = {name: max((each.quality.shares[name] for each in results), default=0.0) for name in REMARKS}
    return {name: share for name, share in worst.items() if share}


def _figures(score: Score) -> tuple[str, str]:
    return ("–", "–") if score.rmse is None else (f"{100 * score.rmse:.1f}", f"{100 * score.peak:.1f}")


def failures(results: Sequence[StepResult]) -> list[str]:
    return [
        f"{result_line(result).cells[0]} failed: {in_words(result.outcome)}."
        for result in results
        if not result.completed and result.outcome not in _UNFAILED
    ]


class Scoreboard(Table):
    def __init__(self) -> None:
        super().__init__("Error, cm", "RMSE", "Peak", "Result")
        self.legend = Message()  # for its owner to place under it

    def show_steps(
        self, results: Sequence[StepResult], to_come: Sequence[str], live: Score | None = None
    ) -> None:
        """With `live`, the first of those to come is being flown."""
        lines = [Line((label, "", "", ""), "muted") for label in to_come]
        if live is not None and lines:
            lines[0] = Line((to_come[0], *_figures(live), "flying"))
        self.show_lines([*map(result_line, results), *lines])
        flaws = _flaws([result for result in results if result.outcome not in _UNFAILED])
        keys = (
            f"{_LETTERS[name]}: {REMARKS[name]}, for up to {percent(share)} of a lap"
            for name, share in flaws.items()
        )
        self.legend.say("\n".join(keys), "warn")


class Board(QWidget):
    """Follows the programs of one kind."""

    changed = pyqtSignal()

    def __init__(self, session: Session, kind: str) -> None:
        super().__init__()
        self.progress: Progress | None = None  # It outlives a reconnection.
        self.logs: list[Path] = []  # one for each take-off
        self.ending, self.problem, self.scores = Message(), Message(), Scoreboard()
        self.began = Message()  # what each arm that learns began with
        column(self, self.ending, self.problem, self.scores, self.scores.legend, self.began)
        self._session, self._kind = session, kind
        self._live, self._segment = Score(), 0
        self._confirmed: Progress | None = None
        self._refusal, self._asked = "", False
        session.status_changed.connect(self._follow_status)
        session.ticks_arrived.connect(self._follow_ticks)
        session.event_arrived.connect(self._follow_event)
        self.hide()

    @property
    def running(self) -> bool:
        return self._confirmed is not None and not self._confirmed.finished

    @property
    def recording(self) -> bool:
        """Its last log is still open, or it may yet begin another."""
        status = self._session.status
        return self.running or (status.recording and status.log in self.logs)

    def start(self, program: Program) -> None:
        self._refusal, self._asked = "", True
        self._session.start(program)
        self._draw()

    def clear(self) -> None:
        self.progress, self._refusal = None, ""
        self._draw()
        self.changed.emit()

    def _follow_event(self, event: Event) -> None:
        if self._asked and event.kind == "refused" and event.name in ("input", "program"):
            self._refusal, self._asked = event.text, False
            self._draw()

    def _follow_status(self) -> None:
        session, status = self._session, self._session.status
        ours = status.progress is not None and status.progress.kind == self._kind and not session.refusal()
        was_running, before = self.running, self._confirmed
        self._confirmed = status.progress if ours else None
        if self.running and not was_running:
            self.logs, self._asked = [], False
        if self.running and status.recording and status.log is not None and status.log not in self.logs:
            self.logs.append(status.log)
        if self._confirmed is not before:
            self.progress = self._confirmed or self.progress
            self._draw()
            self.changed.emit()

    def _follow_ticks(self, rows: Any) -> None:
        if not self.running:
            return
        shown = int(self._live.seconds * 4)
        for segment, error in rows[:, (_SEGMENT, _ERROR)].tolist():
            if segment != self._segment:
                self._live, self._segment = Score(), segment
            if segment:
                self._live = self._live.plus(error)
        if int(self._live.seconds * 4) != shown:
            self._draw()

    def _draw(self) -> None:
        progress = self.progress or Progress(self._kind, "", finished=True)
        self.ending.say(
            progress.caption if progress.finished else "The connection ended." * (not self.running), ""
        )
        problems = (self._refusal, progress.problem, *failures(progress.results))
        self.problem.say("\n".join(filter(None, problems)), "bad")
        flying = self.running and not progress.waiting and len(progress.choices) > 1
        self.scores.show_steps(
            progress.results, progress.steps[progress.current :], self._live if flying else None
        )
        self.began.say(
            "\n".join(in_sentences((each.place.arm, each.began_with) for each in progress.results))
        )
        self.setVisible(self.progress is not None or bool(self._refusal))
