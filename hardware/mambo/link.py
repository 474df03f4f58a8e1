"""The Mambo as a `Vehicle`: a thread that keeps a connection going, and calls that never wait for it."""

import asyncio
import threading
from contextlib import suppress
from time import perf_counter

from controllers.records import Channels
from hardware.mambo.memory import Memory
from hardware.mambo.messages import Command, tables
from hardware.mambo.pacing import Pacer
from hardware.mambo.session import Session
from hardware.mambo.settings import MamboSettings
from hardware.mambo.transport import Deliver, Frame, LinkError, Transport
from hardware.ports import LinkCondition, VehicleStatus

URGENT_RETRY = 0.1  # s between attempts to connect, when the vehicle may be in the air
RETRY = 0.5  # s
RENEW_PERIOD = 0.25  # s
SHUTDOWN_LIMIT = 3.0  # s


class MamboLink:
    def __init__(self, settings: MamboSettings, transport: Transport) -> None:
        now = perf_counter()
        self._settings, self._transport = settings, transport
        # Guards what follows. It is never held across I/O.
        self._guard = threading.Condition()
        self._memory = Memory(settings.limits, heard_at=now, acked_at=now, battery_at=now)
        self._pacer = Pacer(settings.command_rate_hz, now)
        self._session: Session | None = None
        self._was_up = False
        self._loss = ""  # why the link went down
        self._failure = ""  # why the latest attempt to connect failed
        self._closed = False
        self._thread: threading.Thread | None = None
        self._loop: asyncio.AbstractEventLoop | None = None
        self._woken = asyncio.Event()
        self._finished = asyncio.Event()

    @property
    def address(self) -> str:
        """The vehicle's host, or its Bluetooth address once one has been chosen."""
        return self._transport.address

    def start(self) -> None:
        with self._guard:
            if self._thread is None and not self._closed:
                self._thread = threading.Thread(target=self._run, name="mambo-link", daemon=True)
                self._thread.start()

    def status(self) -> VehicleStatus:
        with self._guard:
            now = perf_counter()
            return self._memory.status(*self._condition(now), self.address, now)

    def send(self, command: Channels | None) -> None:
        with self._guard:
            due = self._pacer.offer(command, perf_counter()) and self._session is not None
        if due:
            self._signal(self._woken)

    def flat_trim(self) -> None:
        self._order(Command.FLAT_TRIM)

    def take_off(self) -> None:
        """Ignored unless the link is up and no Land or Emergency is pending."""
        self._order(Command.TAKE_OFF)

    def land(self) -> None:
        """Kept until acknowledged, even from before the link is up."""
        self._stop(Command.LAND)

    def emergency(self) -> None:
        self._stop(Command.EMERGENCY)

    def wait_acknowledged(self, timeout: float) -> bool:
        """Wait until no Land or Emergency is pending. False if one still is after `timeout` seconds."""
        with self._guard:
            return self._guard.wait_for(lambda: self._memory.stop is None, timeout)

    def close(self) -> None:
        self.send(None)
        if self._thread and self._thread.is_alive():
            self.wait_acknowledged(self._settings.close_timeout)
        with self._guard:
            self._closed = True
        self._signal(self._finished)
        if self._thread:
            self._thread.join(SHUTDOWN_LIMIT)

    def _order(self, command: Command) -> None:
        with self._guard:
            if self._session:
                self._session.order(command, perf_counter())
        self._signal(self._woken)

    def _stop(self, command: Command) -> None:
        with self._guard:
            self._memory.demand(command)
        self._signal(self._woken)

    def _signal(self, event: asyncio.Event) -> None:
        if self._loop:
            with suppress(RuntimeError):  # the loop has ended
                self._loop.call_soon_threadsafe(event.set)

    def _condition(self, now: float) -> tuple[LinkCondition, str]:
        if self._closed:
            return LinkCondition.LOST if self._was_up else LinkCondition.FAILED, "The link is closed."
        if self._session and self._session.is_up(now):
            return LinkCondition.UP, self._memory.remark
        if self._was_up:
            cause = self._loss or (self._session.diagnosis(now) if self._session else "")
            message = f"{cause} If flying, it should hover; it will not land by itself. Reconnecting."
            return LinkCondition.LOST, f"{message} {self._failure}".rstrip()
        if self._failure:
            return LinkCondition.FAILED, self._failure
        return LinkCondition.CONNECTING, "Connecting to the Mambo."

    # The rest runs on the link's thread.

    def _run(self) -> None:
        # On Windows' default loop, a datagram socket goes deaf after one "port unreachable".
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(self._work_until_closed())

    async def _work_until_closed(self) -> None:
        with self._guard:
            if self._closed:
                return
            self._loop = asyncio.get_running_loop()
        work = asyncio.create_task(self._stay_connected())
        await self._finished.wait()
        work.cancel()
        await asyncio.wait([work], timeout=SHUTDOWN_LIMIT)

    async def _stay_connected(self) -> None:
        while not self._closed:
            try:
                await self._connect_and_serve()
            except (Exception, asyncio.CancelledError) as error:
                # Whatever a driver raises or cancels, the vehicle still needs a link.
                if self._closed:
                    return
                self._note_failure(error)
            await asyncio.sleep(URGENT_RETRY if self._was_up or self._memory.stop else RETRY)

    async def _connect_and_serve(self) -> None:
        tables()  # slow the first time, so done before there is a link to neglect
        inbox: list[Frame | LinkError] = []

        def post(item: Frame | LinkError) -> None:
            inbox.append(item)
            self._woken.set()

        urgent = self._memory.stop is not None
        async with self._transport.connect(post, lambda reason: post(LinkError(reason)), urgent) as transmit:
            session = Session(
                self._settings, self._transport.medium, self._memory, self._pacer, perf_counter()
            )
            renewing = asyncio.create_task(self._renew_when_stale(session))
            try:
                with self._guard:
                    self._session = session
                await self._serve(session, inbox, transmit)
            except Exception as error:
                self._note_failure(error)  # now, because disconnecting can be slow
            finally:
                renewing.cancel()

    async def _renew_when_stale(self, session: Session) -> None:
        """The old session goes on sending meanwhile: the vehicle refuses a new one for as long as it hears that."""
        while self._transport.medium.renewable:
            await asyncio.sleep(RENEW_PERIOD)
            if not session.is_stale(perf_counter()):
                continue
            try:
                renewed, failure = await self._transport.renew(), ""
            except Exception as error:
                renewed, failure = False, _in_words(error)
            with self._guard:
                now = perf_counter()
                if session.is_stale(now):
                    self._failure = failure or ("" if self._was_up else session.diagnosis(now))
                if renewed:
                    session.renew(now)
            self._woken.set()

    async def _serve(self, session: Session, inbox: list[Frame | LinkError], transmit: Deliver) -> None:
        loop = asyncio.get_running_loop()
        while True:
            self._woken.clear()
            with self._guard:
                now = perf_counter()
                while inbox:
                    if isinstance(item := inbox.pop(0), LinkError):
                        raise item
                    session.receive(item, now)
                frames = session.service(now)
                if session.is_up(now):
                    self._was_up, self._loss, self._failure = True, "", ""
                else:
                    self._loss = self._loss or session.trouble
                if self._memory.stop is None:
                    self._guard.notify_all()
                due = session.due
            for frame in frames:
                transmit(frame)
            timer = loop.call_later(due - perf_counter(), self._woken.set)
            await self._woken.wait()
            timer.cancel()

    def _note_failure(self, error: BaseException) -> None:
        reason = _in_words(error)
        with self._guard:
            if self._was_up and not self._loss:
                self._loss = reason
            elif not (self._was_up and self._session):  # or it would say the same thing twice
                self._failure = reason
            self._session = None
            self._guard.notify_all()


def _in_words(error: BaseException) -> str:
    return str(error) if isinstance(error, LinkError) else f"The link failed: {error!r}."
