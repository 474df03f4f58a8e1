"""What every path offers."""

from typing import Protocol

from controllers.records import Reference


class Path(Protocol):
    """A curve in NED metres, flown at its own pace."""

    @property
    def duration(self) -> float:
        """Seconds from start to end, or of one lap."""

    @property
    def periodic(self) -> bool:
        """Whether the end joins the start smoothly, so that laps can follow each other."""

    def at(self, t: float) -> Reference:
        """The point `t` ≥ 0 seconds along. Past the end a periodic path repeats; others stay put."""
