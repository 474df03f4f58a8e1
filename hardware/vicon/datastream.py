"""Motion capture through Vicon's DataStream SDK, which runs in a child process that is replaced when it fails."""

import threading
import time

from controllers.records import Pose
from hardware.isolation.child import START_TIMEOUT, child_process
from hardware.isolation.mailbox import Inbox
from hardware.mocap.feed import MocapFeed
from hardware.mocap.settings import MocapSettings
from hardware.ports import PoseCondition
from hardware.vicon import sdk_reader
from hardware.vicon.sdk_reader import HUNG_AFTER, Message, MissingLibrary, News

_WAKE_PERIOD = 0.05  # s
_RESTART_DELAY = 0.1  # s
_UNAVAILABLE_DELAY = 5.0  # s
_PORTS = "DataStream normally uses port 801; 51001 is the UDP object stream."


class DataStreamSource(MocapFeed):
    """`poll` collects the reader's frames itself, which is sooner than a thread could pass them on.

    The helper thread starts and watches the reader, and collects only while nobody polls.
    """

    def __init__(self, settings: MocapSettings) -> None:
        super().__init__(settings, f"{settings.host}:{settings.port}")
        self._collecting = threading.Lock()  # guards what follows; `poll` never waits for it
        self._inbox: Inbox | None = None
        self._latest: Message | None = None
        self._collected_at = self._hung_at = 0.0

    def poll(self) -> Pose | None:
        if self._collecting.acquire(blocking=False):
            try:
                self._collect()
            finally:
                self._collecting.release()
        return super().poll()

    def _read(self) -> None:
        while not self._closing.is_set():
            try:
                self._run_reader()
            except OSError as error:
                self._report(PoseCondition.UNAVAILABLE, f"Cannot start the Vicon reader: {error}.")
            unavailable = self.status().condition is PoseCondition.UNAVAILABLE
            self._closing.wait(_UNAVAILABLE_DELAY if unavailable else _RESTART_DELAY)

    def _run_reader(self) -> None:
        host, port, subject = self._settings.host, self._settings.port, self._settings.subject
        with child_process("vicon-reader", sdk_reader.run, host, port, subject) as inbox:
            self._watch(inbox)

    def _watch(self, inbox: Inbox) -> None:
        """Returns when the reader is of no more use."""
        with self._collecting:
            self._inbox, self._latest, self._hung_at = inbox, None, time.perf_counter() + START_TIMEOUT
        while not (inbox.ended or self._closing.wait(_WAKE_PERIOD)):
            if time.perf_counter() - self._collected_at > _WAKE_PERIOD / 2:
                with self._collecting:
                    self._collect()
            if self._collected_at > self._hung_at:
                break
        with self._collecting:
            self._inbox = None
        if not self._closing.is_set():
            self._explain_end(self._latest)

    def _collect(self) -> None:
        if self._inbox is None:
            return
        now = time.perf_counter()
        for message in self._inbox.take():
            self._latest, self._hung_at = message, now + HUNG_AFTER
            if isinstance(message, tuple):
                self._receive(sdk_reader.unpacked(message))
            elif isinstance(message, News):
                self._note(message)
        self._collected_at = now

    def _note(self, news: News) -> None:
        if news is News.SILENT:
            self._report_silence(
                f"Connected to {self._where}, but no frames come. Check that Tracker is live. {_PORTS}"
            )
        elif news is News.REFUSED:
            self._report(
                PoseCondition.NO_SERVER,
                f"No Vicon server at {self._where}. Start Tracker, and check the host and port. {_PORTS}",
            )
        elif news is News.FOREIGN:
            self._report(PoseCondition.NO_SERVER, f"What answers at {self._where} is not Vicon. {_PORTS}")
        elif news is News.DROPPED:
            self._report(
                PoseCondition.NO_SERVER,
                f"The connection to {self._where} ended; reconnecting. Check that Tracker is running there.",
            )

    def _explain_end(self, last: Message | None) -> None:
        if last is None:
            self._report(PoseCondition.UNAVAILABLE, "The Vicon reader did not start. Run `l1gcs doctor`.")
        elif isinstance(last, MissingLibrary):
            self._report(
                PoseCondition.UNAVAILABLE,
                f"The Vicon SDK cannot be loaded ({last.reason}). {last.advice}",
            )
        elif last is News.DIALLING:
            self._report(
                PoseCondition.NO_SERVER,
                f"No answer from {self._where} in {HUNG_AFTER:.0f} s. Check the host, cable and firewall.",
            )
        elif isinstance(last, tuple):
            self._report(PoseCondition.STALE, f"The reader of {self._where} stopped; restarting it.")
