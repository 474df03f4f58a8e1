"""Paths as the station handles them: described, loaded from files, placed and surveyed."""
