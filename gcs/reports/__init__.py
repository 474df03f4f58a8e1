"""Reports and figures."""

from gcs.reports.report import write_report

__all__ = ["write_report"]
