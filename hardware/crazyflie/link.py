"""The Crazyflie as a `Vehicle`: calls that never wait, and a thread that replaces the link's process when it fails."""

import hashlib
import math
import os
import select
import socket
import tempfile
import threading
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from time import perf_counter

from controllers.records import Channels
from hardware.crazyflie import process
from hardware.crazyflie.process import LEAVING_TIME, Order, Orders, Place, Report, Start
from hardware.crazyflie.session import Session
from hardware.crazyflie.settings import CrazyflieSettings
from hardware.isolation.child import START_TIMEOUT, child_process
from hardware.isolation.mailbox import Inbox, Outbox
from hardware.ports import FlyingState, LinkCondition, Reading, VehicleStatus

WAKE_PERIOD = 0.05  # s
RESTART_DELAY = 0.2  # s, if no spare process is standing by
MOST_UNREAD = 250  # readings


class CrazyflieLink:
    def __init__(self, settings: CrazyflieSettings, prepare: Callable[[], None] | None = None) -> None:
        """`prepare` runs first in each new process, to stand in for a dongle."""
        self._settings, self._prepare, self._place = settings, prepare, _place(settings)
        self._report = Report.of(Session(settings))
        self._problem = ""  # why the last process ended, until the next knows better
        self._since = perf_counter()
        self._dialled_at = math.inf
        self._outbox: Outbox | None = None
        self._readings: deque[Reading] = deque(maxlen=MOST_UNREAD)
        self._ordering = threading.Lock()  # guards the next two; it is never held across a wait
        self._orders: dict[Order, int] = {}  # with their numbers, until they are known to be obeyed
        self._numbered = 0
        self._closed_at = math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_a_process, name="crazyflie-link", daemon=True)

    def start(self) -> None:
        if self._thread.ident is None and not self._closing.is_set():
            self._thread.start()

    def status(self) -> VehicleStatus:
        report, now = self._report, perf_counter()
        link, message = self._condition(report, now)
        silence = now - max(report.heard_at, self._since)
        return replace(
            report.status,
            link=link,
            message=message,
            heard_age=silence,
            ack_age=silence,
            battery_age=now - max(report.battery_at, self._since),
            address=self._settings.uri,
            unacknowledged=report.status.unacknowledged or bool(self._orders.keys() - {"take_off"}),
        )

    def readings(self) -> list[Reading]:
        return [self._readings.popleft() for _ in range(len(self._readings))]

    def send(self, command: Channels | None) -> None:
        """None makes it level and descend open-loop. So does silence."""
        if (outbox := self._outbox) is not None:
            outbox.offer((command, perf_counter()))

    def flat_trim(self) -> None:
        """It calibrates its gyro when it is switched on, and takes no such order."""

    def take_off(self) -> None:
        """Arms it. Ignored unless it is ready, and no Land or STOP is on the way."""
        status = self.status()
        if (
            status.link is LinkCondition.UP
            and status.flying is FlyingState.LANDED
            and not status.unacknowledged
        ):
            self._order("take_off")

    def land(self) -> None:
        self._order("land")

    def emergency(self) -> None:
        self._order("emergency")
        if self._report.heard_at == -math.inf:
            # The link of a station that has died may have the radio. The disk is not waited for.
            threading.Thread(target=self._leave_stop_note, daemon=True).start()

    def close(self) -> None:
        """Waits until the vehicle is down and disarmed: if setpoints ended sooner, it would fall or lock."""
        self._closed_at = min(self._closed_at, perf_counter())
        self._closing.set()
        self._hang_up()
        if self._thread.is_alive():
            self._thread.join(LEAVING_TIME + 1)

    def _order(self, order: Order) -> None:
        with self._ordering:
            self._numbered += 1
            self._orders = self._orders | {order: self._numbered}
        self._pass_on_orders()

    def _pass_on_orders(self) -> None:
        if (outbox := self._outbox) is not None and (orders := self._orders):
            outbox.offer(Orders(tuple(sorted((number, order) for order, number in orders.items()))))

    def _forget_orders(self, keep: Callable[[Order, int], bool]) -> None:
        with self._ordering:
            self._orders = {order: number for order, number in self._orders.items() if keep(order, number)}

    def _leave_stop_note(self) -> None:
        with suppress(OSError):
            self._place.stop_note.touch()

    def _hang_up(self) -> None:
        """The process takes this as it would the station's death, and says when it has finished."""
        if self._closing.is_set() and (outbox := self._outbox) is not None:
            self._pass_on_orders()
            with suppress(OSError):
                outbox.socket.shutdown(socket.SHUT_WR)

    def _condition(self, report: Report, now: float) -> tuple[LinkCondition, str]:
        was_up, settings = report.heard_at > -math.inf, self._settings
        problem = report.problem or self._problem
        if self._closing.is_set() and not self._thread.is_alive():
            return LinkCondition.LOST if was_up else LinkCondition.FAILED, "The link is closed."
        if now - report.heard_at < settings.link_timeout:
            return LinkCondition.UP, report.status.message
        if was_up:
            aloft = report.status.flying.airborne
            fate = "In the air it levels, and after 2 s it stops its motors." if aloft else "Reconnecting."
            return LinkCondition.LOST, f"{problem or 'The Crazyflie does not answer.'} {fate}"
        if problem:
            return LinkCondition.FAILED, problem
        if now - self._dialled_at > settings.connect_timeout:
            advice = "Switch it on, and check its channel, rate and address in cfclient."
            advice = (
                advice
                if settings.dongle
                else "Start `l1gcs emulate --vehicle crazyflie`, and check the port."
            )
            return LinkCondition.FAILED, f"No Crazyflie answers at {settings.uri}. {advice}"
        return LinkCondition.CONNECTING, "Connecting to the Crazyflie."

    # The rest runs on the link's thread.

    def _keep_a_process(self) -> None:
        with ExitStack() as self._next:
            self._spare: Inbox | None = None
            while True:
                try:
                    inbox = self._spare or self._new_process()
                    self._spare = None
                    with self._next.pop_all():
                        self._attend(inbox)
                except OSError as error:
                    self._problem = f"Cannot start the Crazyflie's link: {error}."
                if self._spare is None:
                    self._closing.wait(RESTART_DELAY)
                if self._closing.is_set() and (self._report.done or self._spare is None):
                    return

    def _new_process(self) -> Inbox:
        return self._next.enter_context(
            child_process("crazyflie-link", process.run, self._place, self._prepare)
        )

    def _attend(self, inbox: Inbox) -> None:
        """Returns when the process has ended or hung."""
        outbox = Outbox(inbox.socket)
        self._forget_orders(lambda order, _: order != "take_off")
        outbox.offer(Start(self._report.session, self._report.obeyed))
        self._outbox, began = outbox, perf_counter()
        # Counted in short waits, so that a pause of the whole computer is not taken for a hang.
        patience = START_TIMEOUT
        while not inbox.ended and patience > 0 and not self._may_stop():
            self._pass_on_orders()
            self._hang_up()
            select.select([inbox.socket], [], [], WAKE_PERIOD)
            patience -= WAKE_PERIOD
            for report in inbox.take():
                self._readings.extend(report.readings)
                self._report, patience = report, report.next_within
                self._dialled_at = min(self._dialled_at, perf_counter())
                self._forget_orders(lambda _, number: number > self._report.obeyed)
                if report.heard_at > began:
                    self._problem = ""
                    self._stand_one_by()
        self._outbox = None
        self._problem = self._report.problem or "The link's process stopped, and is being replaced."

    def _stand_one_by(self) -> None:
        """A cold start takes longer than the vehicle holds its last setpoint. It would also disturb a flight."""
        if self._spare is None and not (self._report.status.flying.airborne or self._closing.is_set()):
            with suppress(OSError):  # The process at work must not be lost for want of a spare.
                self._spare = self._new_process()

    def _may_stop(self) -> bool:
        never_dialled = self._dialled_at == math.inf and not self._orders
        return self._closing.is_set() and (never_dialled or perf_counter() - self._closed_at > LEAVING_TIME)


def _place(settings: CrazyflieSettings) -> Place:
    folder = Path(os.environ.get("L1GCS_HOME") or tempfile.gettempdir()).expanduser()

    def file(key: str, suffix: str) -> Path:
        return folder / f"l1gcs-cflib-{hashlib.sha256(key.encode()).hexdigest()[:16]}{suffix}"

    return Place(settings.uri, file(settings.dongle or settings.uri, ".lock"), file(settings.uri, ".stop"))
