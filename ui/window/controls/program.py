"""The answers to a card, a comparison or the demo. They are in view whichever tab is open, and never move."""

from functools import partial

from gcs.flight.states import FlightState
from gcs.runtime.program import CONTINUE, END, PAUSE, SKIP
from ui.window import keys
from ui.window.refusals import airborne_refusal
from ui.window.session import Session
from ui.window.widgets import Button, OneLine, Panel, set_tone, shared_row


class ProgramBar(Panel):
    """It takes no room while nothing runs."""

    def __init__(self, session: Session) -> None:
        self.title = OneLine()
        self.go_on = Button("Go on", partial(session.answer, CONTINUE), "Fly the next step")
        self.pause = Button("Pause", partial(session.answer, PAUSE), "Hold. The step is flown again later.")
        self.skip = Button("Skip", partial(session.answer, SKIP), "Leave this step out")
        self.end = Button("End", partial(session.answer, END), "Fly no more steps")
        super().__init__(
            self.title, shared_row({self.go_on: 150, self.pause: 62, self.skip: 54, self.end: 54}), margin=6
        )
        self.body.setSpacing(3)
        self.title.setObjectName("line")
        self._session = session
        session.status_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        session, progress = self._session, self._session.status.progress
        if progress is None or progress.finished or session.refusal():
            self.go_on.refuse("Nothing is waiting to go on.")
            self.hide()
            return
        count = len(progress.steps)
        self.title.say(f"{min(progress.current + 1, count)}/{count}  " * (count > 1) + progress.title)
        landed = session.status.phase is FlightState.LANDED
        self.go_on.setText("Take off and go on" if landed else f"Go on  {keys.GO_ON}")
        self.go_on.refuse(airborne_refusal(session) if progress.waiting else "Nothing is waiting to go on.")
        set_tone(self.go_on, "primary" * progress.waiting)
        # In a comparison that would void the ratio.
        whole = None if progress.kind == "card" else "Only the steps of a card can be paused or skipped."
        for word, button in ((PAUSE, self.pause), (SKIP, self.skip), (END, self.end)):
            offered = None if word in progress.choices else "Not just now."
            button.refuse(offered if word == END else whole or offered)
        if self.parent() is not None:
            self.show()
