"""Poses from OptiTrack's Motive, over NatNet."""
