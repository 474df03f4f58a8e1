"""The station without a window."""

__version__ = "0.1.0"
