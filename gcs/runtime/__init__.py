"""Runs flights: the station, its clock, its thread and its process."""
