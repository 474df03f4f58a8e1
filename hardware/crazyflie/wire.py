"""One of cflib's link drivers, behind calls that do not wait for it. Only the link's process imports this.

cflib's `Crazyflie` class is left out: its sends share a lock that a stalled dongle leaves held, it queues old
setpoints ahead of new ones, it takes seconds to connect, and closing it cuts the thrust.
"""

import errno
import queue
import sys
import time
from contextlib import suppress

from cflib.crtp import radiodriver
from cflib.crtp.crtpstack import CRTPPacket
from cflib.crtp.udpdriver import UdpDriver

from hardware.crazyflie.packets import LINK_BITS, SETPOINT

HAND_OVER_TIME = 0.002  # s that a packet may wait for its turn, before newer ones are looked for
LOST_TRIES = 10  # unacknowledged in a row, at which the driver says so. It then goes on trying
STALLED_AFTER = 0.5  # s in which the driver neither takes a packet nor says that they are lost
MOST_AT_ONCE = 500  # packets received

_DONGLE_ADVICE = {
    "linux": "It needs a udev rule for USB device 1915:7777; see docs/crazyflie-link.md.",
    "win32": "It needs the libusb driver, which Zadig installs; see docs/crazyflie-link.md.",
}.get(sys.platform, "Try another USB port, without a hub.")


class WireError(Exception):
    """In an operator's words."""


class StalledError(WireError):
    """A thread of cflib is stuck, or the dongle has gone. Only a new process helps."""


class Wire:
    def __init__(self, uri: str) -> None:
        self.is_radio = uri.startswith("radio:")
        self._waiting: dict[bytes, bytes] = {}  # one of each kind, in the order of their turns
        self._handed = b""  # the kind that the driver was last given
        self._moved_at, self._losing = time.perf_counter(), False
        radiodriver.set_retries_before_disconnect(LOST_TRIES)
        self._driver = radiodriver.RadioDriver() if self.is_radio else UdpDriver()
        try:
            self._driver.connect(uri, None, self._note_loss)
        except Exception as error:  # cflib raises plain ones.
            raise WireError(_explain(error, uri)) from None
        self._moved_at = time.perf_counter()

    @property
    def jammed_for(self) -> float:
        """Seconds in which nothing can have reached the vehicle. Only a radio knows."""
        return time.perf_counter() - self._moved_at

    def receive(self) -> list[bytes]:
        received = []
        for _ in range(MOST_AT_ONCE):
            if (packet := self._driver.receive_packet(0)) is None:
                break
            received.append(bytes([packet.header & ~LINK_BITS]) + bytes(packet.data))
        return received

    def send(self, packets: list[bytes]) -> None:
        """A packet that has not left gives its place to a newer one of its kind. Call this often, even with none."""
        for packet in packets:
            kind = SETPOINT if packet.startswith(SETPOINT) else packet[:2]
            if kind == self._handed and self._take_back():
                self._waiting = {kind: packet} | self._waiting
            self._waiting[kind] = packet
        while self._waiting:
            kind, packet = next(iter(self._waiting.items()))
            if not self._hand_over(kind, CRTPPacket(packet[0], packet[1:])):
                break
            del self._waiting[kind]

    def clear(self) -> None:
        """Forget all that has not left."""
        self._waiting.clear()
        self._take_back()

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    def close(self) -> None:
        """Sends nothing. It hangs if the dongle does."""
        self._driver.close()

    def _hand_over(self, kind: bytes, packet: CRTPPacket) -> bool:
        if not self.is_radio:
            self._driver.send_packet(packet)
            self._moved_at = time.perf_counter()
            return True
        try:  # The driver's own `send_packet` would wait for 2 s.
            self._driver.out_queue.put(packet, timeout=HAND_OVER_TIME)
        except queue.Full:
            if not self._losing and self.jammed_for > STALLED_AFTER:
                raise StalledError(
                    "The Crazyradio has stopped answering. Check that it is plugged in."
                ) from None
            return False
        if self._handed:  # and so the driver has taken that one
            self._moved_at, self._losing = time.perf_counter(), False
        self._handed = kind
        return True

    def _take_back(self) -> bool:
        """The driver holds the packet that is on the air, and queues one more."""
        if self.is_radio:
            with suppress(queue.Empty):
                self._driver.out_queue.get_nowait()
                self._handed = b""
                return True
        return False

    def _note_loss(self, _: str) -> None:
        self._losing = True


def _explain(error: Exception, uri: str) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EACCES and uri.startswith("radio:"):
        return f"There is no permission to use the Crazyradio. {_DONGLE_ADVICE}"
    if number == errno.EBUSY:
        return "Another program is using the Crazyradio. Close cfclient, or whatever else has it."
    if "Cannot find" in str(error):
        return f"No Crazyradio was found for {uri}. Plug it in. {_DONGLE_ADVICE}"
    return f"Cannot open {uri}: {error}."
