"""Shared memory between the flight process and the window: ticks one way, a heartbeat the other.

There is one writer and no lock, so a slow or frozen reader can never hold up the loop. It is made before `Tick` is
loaded, so its size is in numbers, and the rows that fit follow from their width.
"""

from __future__ import annotations

import multiprocessing
import struct
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

SIZE = 540_000  # numbers: about 30 s of ticks
GUARD = 200  # The oldest rows are left out, because the writer may reach them during the copy.
_COUNT, _HEARTBEAT = 0, 1


class TelemetryRing:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._header = context.RawArray("d", 2)
        self._numbers = context.RawArray("d", SIZE)
        self._read = 0
        self.beat()

    def write(self, row: Sequence[float]) -> None:
        count, width = int(self._header[_COUNT]), len(row)
        struct.pack_into(f"{width}d", self._numbers, count % (SIZE // width) * width * 8, *row)
        self._header[_COUNT] = count + 1

    def read_new(self, width: int) -> NDArray[np.float64]:
        """The rows written since the last call, oldest first."""
        import numpy as np

        count, rows = int(self._header[_COUNT]), SIZE // width
        first, self._read = max(self._read, count - rows + GUARD), count
        table = np.frombuffer(self._numbers, count=rows * width).reshape(rows, width)
        return table[np.arange(first, count) % rows]

    def beat(self) -> None:
        self._header[_HEARTBEAT] = time.perf_counter()

    def silence(self) -> float:
        """Seconds since the window last showed that it is alive."""
        return time.perf_counter() - float(self._header[_HEARTBEAT])
