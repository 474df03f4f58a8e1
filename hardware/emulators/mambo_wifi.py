"""An emulated Mambo's WiFi side, on 127.0.0.1. It has no thread: `pump` does everything."""

import json
import math
import socket
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from hardware.emulators.mambo import DATA, EmulatedMambo, Lane, Packet
from hardware.emulators.mambo_firmware import Violation
from hardware.sim.stock_plant import StockPlant

HOST = "127.0.0.1"
PING_PERIOD = 1.0  # s; a stand-in
HANDSHAKE_TIME, HANDSHAKE_SIZE, HANDSHAKES = 5.0, 1024, 16  # at most: s, bytes, at once
DATAGRAMS_PER_PUMP = 64
_LANES: dict[int, Lane] = {1: "ping", 10: "piloting", 11: "command", 254: "event"}
_BUFFERS: dict[Lane, int] = {"ping": 0, "event": 126, "telemetry": 127, "command": 139}


def split(datagram: bytes) -> Iterator[Packet]:
    while datagram:
        size = int.from_bytes(datagram[3:7], "little")
        if not 7 <= size <= len(datagram):
            raise Violation(f"a frame of size {size} in {len(datagram)} bytes")
        if datagram[1] not in _LANES:
            raise Violation(f"a frame for buffer {datagram[1]}")
        yield Packet(_LANES[datagram[1]], datagram[0], datagram[2], datagram[7:size])
        datagram = datagram[size:]


def requested_port(request: bytes) -> int:
    """The controller's UDP port, from a whole handshake request."""
    with suppress(ValueError, RecursionError):
        match json.loads(request):
            case {"d2c_port": int(port), "controller_type": str(), "controller_name": str()}:
                if 0 < port < 65536:
                    return port
    raise Violation(f"the handshake {request[:80]!r}")


def _framed(packet: Packet) -> bytes:
    size = (7 + len(packet.payload)).to_bytes(4, "little")
    return bytes([packet.type, _BUFFERS[packet.lane], packet.sequence]) + size + packet.payload


@dataclass
class _Caller:
    deadline: float
    request: bytes = b""


class WifiMambo(EmulatedMambo):
    _emergency_lane = "command"

    def __init__(self, plant: StockPlant, port: int = 0, seed: int = 0) -> None:
        """Listens at once, on `self.port`. Raises OSError if `port` is in use."""
        super().__init__(plant, seed)
        self._listener = socket.create_server((HOST, port))
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self.pongs = 0
        self._callers: dict[socket.socket, _Caller] = {}
        self._udp: socket.socket | None = None
        self.controller_port = 0
        self._pings: deque[bytes] = deque(maxlen=16)
        self._ping_due = -math.inf

    def close(self) -> None:
        self._release()
        for tcp in (self._listener, *self._callers):
            tcp.close()

    def _listen(self) -> None:
        self._read_datagrams()
        if len(self._callers) < HANDSHAKES:
            with suppress(OSError):
                tcp, _ = self._listener.accept()
                tcp.setblocking(False)
                self._callers[tcp] = _Caller(self._now + HANDSHAKE_TIME)
        for tcp, caller in list(self._callers.items()):
            if self.faults.disconnected or self._now > caller.deadline or self._serve(tcp, caller):
                del self._callers[tcp]
                tcp.close()
        if self._udp and self._now >= self._ping_due:
            self._ping_due = self._now + PING_PERIOD
            self._pings.append(self._random.randbytes(8))
            self._send("ping", DATA, self._pings[-1])

    def _serve(self, tcp: socket.socket, caller: _Caller) -> bool:
        """Carry a handshake on, and say whether it is over."""
        try:
            more = tcp.recv(HANDSHAKE_SIZE)
            caller.request += more
            if more and b"}" not in more and len(caller.request) < HANDSHAKE_SIZE:
                return False
            if caller.request:
                tcp.send(json.dumps(self._answer(requested_port(caller.request))).encode() + b"\0")
        except BlockingIOError:
            return False
        except Violation as violation:
            self._violation(violation)
        except OSError:
            pass  # the caller has gone
        return True

    def _answer(self, controller_port: int) -> dict[str, int]:
        if not self._admit():
            return {"status": -1, "c2d_port": 0}
        # A new port each time keeps an old controller's frames out of the new one's numbering.
        self._udp = socket.socket(type=socket.SOCK_DGRAM)
        self._udp.bind((HOST, 0))
        self._udp.setblocking(False)
        self.controller_port = controller_port
        return {"status": 0, "c2d_port": self._udp.getsockname()[1], "c2d_update_port": 51}

    def _read_datagrams(self) -> None:
        for _ in range(DATAGRAMS_PER_PUMP):
            if not self._udp:
                return
            try:
                for packet in split(self._udp.recv(65536)):
                    if packet.lane == "ping":
                        if packet.payload not in self._pings:
                            raise Violation("a pong that repeats no ping")
                        self.pongs += 1
                    self._hear(packet)
            except Violation as violation:
                self._violation(violation)
            except OSError:
                return

    def _transmit(self, packets: list[Packet]) -> None:
        if packets and self._udp:
            with suppress(OSError):
                self._udp.sendto(b"".join(map(_framed, packets)), (HOST, self.controller_port))

    def _hang_up(self) -> None:
        if self._udp:
            self._udp.close()
            self._udp = None
