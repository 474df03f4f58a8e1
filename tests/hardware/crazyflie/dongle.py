"""A stand-in for a Crazyradio's USB device and the vehicle's radio chip, in front of the UDP emulator.

All of cflib's radio code runs above it. It replaces the search for USB devices, so no real one is ever opened.
"""

import ctypes
import errno
import multiprocessing
import random
import socket
import time
from collections import deque
from contextlib import suppress
from types import SimpleNamespace

URI = "radio://0/90/2M/E7E7E7E701"
_TUNING = {1: 90, 2: (0xE7, 0xE7, 0xE7, 0xE7, 0x01), 3: 2}  # by USB request: channel, address and rate


class Air(ctypes.Structure):
    """Shared with the link's processes, and so it outlasts each."""

    _fields_ = (
        ("exchange_time", ctypes.c_double),  # s
        ("loss", ctypes.c_double),  # in each direction, after the dongle's own retries
        ("stalled_until", ctypes.c_double),  # on time.perf_counter
        ("reset_cures", ctypes.c_bool),
        ("error", ctypes.c_int),  # on opening; ENODEV if it is unplugged
        ("resets", ctypes.c_int),
        ("counting", ctypes.c_bool),  # The vehicle's chip is in safe mode, with these two counters.
        ("up", ctypes.c_int),
        ("down", ctypes.c_int),
    )


class Dongle:
    bcdDevice = 0x0500
    _ctx = SimpleNamespace(dispose=lambda device: device.close())

    def __init__(self, port):
        self.port, self.air = port, multiprocessing.get_context("spawn").RawValue(Air)
        self.air.exchange_time = 0.002

    def __call__(self):
        """Runs first in each of the link's processes."""
        from cflib.drivers import crazyradio

        crazyradio._find_devices = lambda serial=None: [] if self.air.error == errno.ENODEV else [self]

    def set_configuration(self, _):
        self._fail_if_broken()
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.connect(("127.0.0.1", self.port))
        self._socket.setblocking(False)
        self._tuning, self._replies, self._last, self._random = {}, deque(), b"\xf3", random.Random(1)
        self.air.resets += 1
        if self.air.reset_cures:
            self.air.stalled_until = 0

    def reset(self):
        pass

    def close(self):
        self._socket.close()

    def ctrl_transfer(self, kind, request, wValue, wIndex, timeout, data_or_wLength):
        self._tuning[request] = tuple(data_or_wLength) or wValue

    def write(self, endpoint, data, timeout):
        time.sleep(self.air.exchange_time)
        while time.perf_counter() < self.air.stalled_until:
            time.sleep(0.01)
        self._fail_if_broken()
        heard = _TUNING.items() <= self._tuning.items() and self._random.random() >= self.air.loss
        reply = self._on_board(bytes(data)) if heard else None
        self._status = b"\1" + reply if heard and self._random.random() >= self.air.loss else b"\0"

    def read(self, endpoint, size, timeout):
        return self._status

    def _fail_if_broken(self):
        from usb import USBError

        if self.air.error:
            raise USBError(errno.errorcode[self.air.error], errno=self.air.error)

    def _on_board(self, packet):
        """The vehicle speaks only in acknowledgements, and drops or repeats packets by the header's counters."""
        air, header = self.air, packet[0]
        if packet == b"\xff\x05\x01":
            air.counting, air.up, air.down = True, 1, 1
            return packet
        if not air.counting or header >> 3 & 1 != air.up:
            air.up ^= 1
            if header | 0x0C != 0xFF:
                self._socket.send(packet)
        with suppress(BlockingIOError):
            while True:
                self._replies.append(self._socket.recv(64))
        if not air.counting or header >> 2 & 1 != air.down:
            air.down ^= 1
            self._last = self._replies.popleft() if self._replies else b"\xf3"
        return bytes([self._last[0] & 0xF3 | air.down << 2]) + self._last[1:]
