"""Gamepads plugged into this computer, read through SDL."""
