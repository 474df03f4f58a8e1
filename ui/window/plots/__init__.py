"""Signals against time, and the room from above and from the side."""
