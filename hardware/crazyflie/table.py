"""Asking a Crazyflie things one at a time, and finding names in its tables. There is no I/O or clock."""

import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

RESEND = 0.1  # s
_ENTRY, _SUMMARY = b"\x02", b"\x03"


class Entry(NamedTuple):
    id: bytes  # as it is sent
    type: int


class Table:
    """Of parameters, or of log variables. It is read only as far as the names that are wanted, and only once."""

    def __init__(self, header: bytes, wanted: Iterable[str]) -> None:
        self._header, self._wanted = header, {name.lower(): name for name in wanted}
        self.found: dict[str, Entry] = {}
        self.summary = b""  # its length and its CRC
        self._length = self._next = 0
        self._doubted = True

    def doubt(self) -> None:
        """It may be another vehicle by now, with another table."""
        self._doubted = True

    @property
    def question(self) -> bytes | None:
        """None once it is known."""
        if self._doubted:
            return self._header + _SUMMARY
        return self._header + _ENTRY + struct.pack("<H", self._next) if self._next < self._length else None

    def hear(self, answer: bytes) -> bool:
        """Whether it answers the question."""
        if (question := self.question) is None or not answer.startswith(question) or len(answer) < 8:
            self._doubted |= answer == self._header + _ENTRY  # It has no such entry.
            return False
        if self._doubted:
            if answer[2:8] != self.summary:
                self.summary, self.found = answer[2:8], {}
                self._length, self._next = int.from_bytes(answer[2:4], "little"), 0
            self._doubted = False
            return True
        name = answer[5:].rstrip(b"\0").replace(b"\0", b".").decode(errors="replace").lower()
        if name in self._wanted:
            self.found[self._wanted[name]] = Entry(answer[2:4], answer[4] & 0x0F)
        self._next = self._length if len(self.found) == len(self._wanted) else self._next + 1
        self._doubted = self._next == self._length  # It may have changed while it was being read.
        return True


class Dialogue(ABC):
    """Each request is repeated until it is answered. The table comes first."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._asked, self._asked_at = b"", -math.inf

    @abstractmethod
    def _question(self, now: float) -> bytes | None:
        """It may doubt the table instead."""

    def request(self, now: float) -> bytes | None:
        """The one that is due."""
        question = self.table.question or self._question(now)
        if question is None or (question == self._asked and now - self._asked_at < RESEND):
            return None
        self._asked, self._asked_at = question, now
        return question
