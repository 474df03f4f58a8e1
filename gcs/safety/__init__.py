"""Limits, checks before take-off, the supervisor and the last gate."""
