"""Shared memory between the flight process and the window: ticks one way, a heartbeat the other.

There is one writer and no lock, so a slow or frozen reader can never hold up the loop.
"""

from __future__ import annotations

import multiprocessing
import struct
import time
from typing import TYPE_CHECKING

from controllers.records import RATE_HZ
from gcs.flight.records import Tick

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

ROWS = 30 * RATE_HZ
_ROW = struct.Struct(f"{len(Tick._fields)}d")
_COUNT, _HEARTBEAT = 0, 1


class TelemetryRing:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._header = context.RawArray("d", 2)
        self._rows = context.RawArray("d", ROWS * len(Tick._fields))
        self._read = 0
        self.beat()

    def write(self, tick: Tick) -> None:
        count = int(self._header[_COUNT])
        _ROW.pack_into(self._rows, count % ROWS * _ROW.size, *tick)
        self._header[_COUNT] = count + 1

    def read_new(self) -> NDArray[np.float64]:
        """The ticks written since the last call, oldest first: one row each, in the order of `Tick`'s fields."""
        import numpy as np

        count = int(self._header[_COUNT])
        # The oldest second is left out, because the writer may reach it during the copy.
        first, self._read = max(self._read, count - ROWS + RATE_HZ), count
        return np.frombuffer(self._rows).reshape(ROWS, -1)[np.arange(first, count) % ROWS]

    def beat(self) -> None:
        self._header[_HEARTBEAT] = time.perf_counter()

    def silence(self) -> float:
        """Seconds since the window last showed that it is alive."""
        return time.perf_counter() - float(self._header[_HEARTBEAT])
