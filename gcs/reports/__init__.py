"""Reports and figures."""

from typing import TYPE_CHECKING

__all__ = ["write_report"]

if TYPE_CHECKING:
    from gcs.reports.report import write_report
else:

    def __getattr__(name: str) -> object:
        """Loaded when it is first used: the tables do without matplotlib, which takes a second."""
        if name != "write_report":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from gcs.reports.report import write_report

        return write_report
