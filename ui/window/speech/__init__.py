"""Spoken call-outs, for an operator whose eyes are on the vehicle."""
