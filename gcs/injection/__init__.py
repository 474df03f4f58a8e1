"""Uncertainties put in on purpose, after the controller."""
