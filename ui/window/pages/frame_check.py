"""The guided frame check: the operator carries the vehicle, and is offered any correction."""

from operator import attrgetter
from typing import Any

from PyQt6.QtWidgets import QApplication

from controllers.estimation.screen import PoseVerdict
from controllers.geometry import Quaternion, Vec3
from controllers.records import Pose
from gcs.flight.records import Tick
from gcs.frame_guide import INSTRUCTIONS, FrameGuide
from gcs.levels import level_of
from hardware.mocap.frame_check import FrameCheck, Verdict
from hardware.mocap.settings import MocapSettings
from hardware.ports import PoseCondition
from ui.window.session import Session
from ui.window.widgets import Button, Message, Section, row, set_tone

# A flipped or jumping body is among the things that the check looks for.
_MEASURED = (PoseVerdict.GOOD, PoseVerdict.JUMPED, PoseVerdict.FLIPPED)
_PROMPT = (
    "Check the frames before the first flight. A wrong axis or marker yaw sends the vehicle into a wall."
)


class FrameCheckSection(Section):
    def __init__(self, session: Session) -> None:
        self.message = Message()
        self.start = Button(
            "Check frames", self._begin, "Carry the vehicle forward, right and up, and set it down"
        )
        self.next = Button(
            "Next", self._advance, "It also goes on by itself, with a beep, when you keep still"
        )
        self.cancel = Button("Cancel", self._forget)
        self.correct = Button("Apply the correction", self._correct, "Reconnects with it", "primary")
        super().__init__("Frame check", self.message, row(self.start, self.next, self.cancel, self.correct))
        self._session = session
        self._guide: FrameGuide | None = None
        self._passed: set[MocapSettings] = set()
        self._corrected: MocapSettings | None = None
        self._recording = self._locking = False
        session.ticks_arrived.connect(self._follow)
        session.status_changed.connect(self._refresh)
        session.reconnected.connect(self._reconnected)

    def showEvent(self, event: object) -> None:
        self._refresh()

    @property
    def _guiding(self) -> FrameGuide | None:
        return self._guide if self._guide is not None and self._guide.result is None else None

    def _begin(self) -> None:
        self._guide = FrameGuide(self._session.status.settings.vicon, self._session.status.tracking.up)
        self._passed.discard(self._session.status.settings.vicon)
        self._refresh()

    def _forget(self) -> None:
        self._guide = None
        self._refresh()

    def _advance(self) -> None:
        if (guide := self._guiding) is not None:
            guide.advance()
            self._refresh()
            self._record(guide)

    def _follow(self, rows: Any) -> None:
        if (guide := self._guiding) is None:
            return
        stage = guide.stage
        for k in map(Tick._make, rows.tolist()):
            if k.pose_verdict in _MEASURED:
                attitude = Quaternion(k.pose_qw, k.pose_qx, k.pose_qy, k.pose_qz)
                guide.add(Pose(k.pose_time, int(k.pose_frame), Vec3(k.pose_x, k.pose_y, k.pose_z), attitude))
        if guide.stage != stage or guide.result is not None:
            QApplication.beep()
        self._refresh()
        self._record(guide)

    def _record(self, guide: FrameGuide) -> None:
        """The tilt goes into the settings, as does the verdict where take-off waits for a pass. That reconnects."""
        if guide.result is None or guide.result.verdict in (Verdict.TOO_SHORT, Verdict.AMBIGUOUS):
            return
        settings = judged = self._session.status.settings
        if (passed := guide.result.verdict is Verdict.OK) and guide.result.corrected is not None:
            judged = settings.changed({"vicon": guide.result.corrected.model_dump()})
        record = level_of(judged).frames_passed(judged)
        judged = judged.changed(record if passed else dict.fromkeys(record, ""))
        if judged != settings:
            self._recording = self._session.reconnect(judged) is None

    def _reconnected(self) -> None:
        self._locking = False
        if not self._recording:
            self._forget()
        self._recording = False

    def _correct(self) -> None:
        if self._guide is not None and self._guide.result is not None and self._guide.result.corrected:
            self._corrected = self._guide.result.corrected
            settings = self._session.status.settings
            self._session.reconnect(settings.changed({"vicon": self._corrected.model_dump()}))

    def _refresh(self) -> None:
        session, settings = self._session, self._session.status.settings
        vicon, record = settings.vicon, level_of(settings).frames_passed(settings)
        if session.in_flight:
            self._guide = None
        result = None if self._guide is None else self._guide.result
        if result is not None and result.verdict is Verdict.OK:
            self._passed.add(result.corrected or vicon)
        passed = vicon in self._passed
        if record:
            passed = all(attrgetter(key)(settings) == value for key, value in record.items())
        guiding = self._guiding is not None
        correctable = result is not None and result.corrected is not None and result.verdict is not Verdict.OK
        if guiding != self._locking:  # In the station, so that it holds for the keys and the gamepad too.
            self._locking = guiding
            session.client.set_carrying(guiding)
        self.message.say(*self._words(result, vicon, passed, bool(record)))
        self.start.setVisible(not guiding)
        self.next.setVisible(guiding)
        self.cancel.setVisible(guiding)
        self.correct.setVisible(correctable)
        set_tone(self.start, "" if correctable or passed else "warn")

        tracking = session.status.tracking
        unseen = tracking.condition is not PoseCondition.TRACKING and (
            tracking.message or "Waiting for poses."
        )
        self.start.refuse(session.refusal() or (session.in_flight and "Land first.") or unseen or None)
        self.correct.refuse(session.refusal())

    def _words(
        self, result: FrameCheck | None, vicon: MocapSettings, passed: bool, kept: bool
    ) -> tuple[str, str]:
        if (guide := self._guiding) is not None:
            count = f"Step {guide.stage + 1} of {len(INSTRUCTIONS)}, carried {guide.distance:.2f} m"
            return f"{count}\n{INSTRUCTIONS[guide.stage]}", ""
        if result is not None and result.verdict is Verdict.OK:
            return result.message + " Save the profile to keep this result." * (
                kept or bool(result.corrected)
            ), "good"
        if result is not None:
            return result.message, "bad"
        if passed:
            return "These frames have passed the check.", "good"
        if vicon == self._corrected:
            return "The correction is in force. Check again to confirm it, then save the profile.", "warn"
        return _PROMPT, "warn"
