"""The link's own process. It steers the vehicle down by itself if the station stalls, closes or dies."""

import gc
import math
import os
import pickle
import select
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import perf_counter, sleep
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from controllers.records import PERIOD
from hardware.crazyflie.helm import Duty
from hardware.crazyflie.session import Session
from hardware.crazyflie.settings import INSTALL_CFLIB
from hardware.isolation.child import Lifeline, ignore_terminal
from hardware.isolation.mailbox import Inbox, Outbox
from hardware.ports import Reading, VehicleStatus

if TYPE_CHECKING:
    from hardware.crazyflie.wire import Wire

REPORT_PERIOD = 0.05  # s
HUNG_AFTER = 0.5  # s without a report
OPENING_TIME = 5.0  # s allowed for opening a dongle, which resets it
RETRY_TIME = 0.5  # s between attempts to open one
LOCKED_AFTER = 2.0  # s without setpoints, by when the vehicle has stopped its motors
LEAVING_TIME = 8.0  # s at most: 4 to descend, 2 until the vehicle knows that it has landed, and the disarming

Order = Literal["take_off", "land", "emergency"]


class Start(NamedTuple):
    """Until this comes, the process only stands by."""

    session: bytes  # pickled
    obeyed: int


class Orders(NamedTuple):
    """All that are not yet known to be obeyed, each with its number."""

    numbered: tuple[tuple[int, Order], ...]


class Report(NamedTuple):
    session: bytes  # pickled, for a successor
    obeyed: int  # the number of the last order
    status: VehicleStatus
    heard_at: float
    battery_at: float
    done: bool  # whether the link may close
    problem: str = ""  # why there is no link, if more is known than that nothing answers
    next_within: float = HUNG_AFTER  # s
    readings: tuple[Reading, ...] = ()  # since the last report

    @staticmethod
    def of(session: Session, obeyed: int = 0) -> "Report":
        heard_at, battery_at = session.heard_at, session.battery.read_at
        return Report(
            pickle.dumps(session), obeyed, session.status(), heard_at, battery_at, session.helm.done
        )


class Place(NamedTuple):
    """Where the vehicle is, and the files through which the links of one computer keep out of each other's way."""

    uri: str
    lock: Path  # held while the dongle is open. Opening it again would reset it under a vehicle in the air
    stop_note: Path  # made by a link that cannot have the dongle, for one that has outlived its station


def run(place: Place, prepare: Callable[[], None] | None, outbox: Outbox) -> None:
    ignore_terminal()
    if sys.platform != "win32":
        os.setpgid(0, 0)  # What kills the station's process group leaves this one to bring the vehicle down.
    sys.setswitchinterval(0.0002)
    outbox.socket.setblocking(False)
    if prepare is not None:
        prepare()
    with suppress(ImportError):  # The slow part, done while standing by. `_open` says if it fails.
        import filelock  # noqa: F401

        import hardware.crazyflie.wire  # noqa: F401
    gc.freeze()
    inbox = Inbox(outbox.socket)
    messages: list[Any] = []
    while not (messages or inbox.ended):
        select.select([inbox.socket], [], [])
        messages = inbox.take()
    if messages:
        _Operator(place, inbox, outbox, messages[0]).work(messages[1:])
    os._exit(0)  # cflib's threads are not waited for.


class _Operator:
    def __init__(self, place: Place, inbox: Inbox, outbox: Outbox, start: Start) -> None:
        from filelock import FileLock

        self._place, self._inbox, self._outbox = place, inbox, outbox
        self._session: Session = pickle.loads(start.session)
        self._obeyed = start.obeyed
        self._lock = FileLock(place.lock, timeout=0)
        self._wire: Wire | None = None
        self._problem = ""
        self._opened_at = self._report_at = -math.inf
        self._left_at = math.inf
        self._terminated = False
        signal.signal(signal.SIGTERM, lambda *_: setattr(self, "_terminated", True))

    def work(self, messages: list[object]) -> None:
        lifeline = Lifeline(2 * OPENING_TIME)
        while not self._finished(now := perf_counter()):
            lifeline.renew()
            self._obey(messages, now)
            if self._wire is None and now - self._opened_at >= RETRY_TIME:
                self._open()
            if self._wire is not None and not self._converse(self._wire):
                break
            if perf_counter() >= self._report_at:
                self._report()
            waiting = self._wire is not None and self._wire.busy
            self._wait(0.0 if waiting else PERIOD)
            messages = self._inbox.take()
        self._report()

    def _wait(self, seconds: float) -> None:
        if self._inbox.ended:
            sleep(seconds)
        else:
            select.select([self._inbox.socket], [], [], seconds)

    def _obey(self, messages: list[object], now: float) -> None:
        for message in messages:
            if isinstance(message, Orders):
                for number, order in message.numbered:
                    if number > self._obeyed:
                        self._obeyed = number
                        self._carry_out(order, now)
            elif isinstance(message, tuple) and now < self._left_at:
                self._session.command(*message)
        if now < self._left_at and (self._inbox.ended or self._terminated):
            self._left_at = now
            self._take_stop_note()  # an old one
            if self._session.helm.duty is not Duty.WATCH:  # Another program's flight is not ours to end.
                self._session.land(now)
        if now >= self._left_at and self._take_stop_note():
            self._carry_out("emergency", now)

    def _carry_out(self, order: Order, now: float) -> None:
        getattr(self._session, order)(now)
        self._report_at = now
        if order == "emergency" and self._wire is not None:
            self._wire.clear()

    def _take_stop_note(self) -> bool:
        if self._lock.is_locked:
            with suppress(OSError):
                self._place.stop_note.unlink()
                return True
        return False

    def _finished(self, now: float) -> bool:
        if now < self._left_at:
            return False
        helm, since = self._session.helm, now - self._left_at
        unheard = min(since, now - self._session.heard_at) > LOCKED_AFTER and helm.duty is not Duty.FLY
        return helm.done or unheard or since > LEAVING_TIME

    def _open(self) -> None:
        self._session.reconnect()
        self._report(OPENING_TIME)
        self._problem = self._try_to_open()
        self._opened_at = perf_counter()

    def _try_to_open(self) -> str:
        try:
            from hardware.crazyflie.wire import Wire, WireError
        except ImportError as error:
            return f"cflib cannot be loaded ({error}). {INSTALL_CFLIB}"
        try:
            self._lock.acquire()
        except OSError:  # filelock's Timeout is one.
            return (
                f"Another station on this computer is using {self._place.uri} or its Crazyradio. "
                "If that one has just died, its link is bringing the vehicle down."
            )
        try:
            self._wire = Wire(self._place.uri)
        except WireError as error:
            return str(error)
        return ""

    def _converse(self, wire: "Wire") -> bool:
        """False if this process is of no more use."""
        from hardware.crazyflie.wire import StalledError

        session, now = self._session, perf_counter()
        for packet in wire.receive():
            session.hear(packet, now)
        try:
            wire.send(session.due(now))
        except StalledError as error:
            self._problem = str(error)
            return False
        # While it may be flying, setpoints go on for as long as they may be arriving.
        silence = wire.jammed_for if session.helm.duty is Duty.FLY else now - session.heard_at
        if min(silence, now - self._opened_at) > LOCKED_AFTER:
            self._opened_at = now
            wire.clear()
            if wire.is_radio:  # It must agree anew on counting packets, with a vehicle that has restarted.
                wire.close()
                self._wire = None
                self._open()
            else:
                session.reconnect()
        return True

    def _report(self, next_within: float = HUNG_AFTER) -> None:
        self._report_at = perf_counter() + REPORT_PERIOD
        readings, self._session.telemetry.unread = tuple(self._session.telemetry.unread), []
        report = Report.of(self._session, self._obeyed)
        problem = self._session.too_old or self._problem
        self._outbox.offer(report._replace(problem=problem, next_within=next_within, readings=readings))
