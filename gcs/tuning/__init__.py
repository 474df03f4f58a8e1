"""Identification, tuning and margins."""
