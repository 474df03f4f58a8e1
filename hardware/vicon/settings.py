"""What a pose source is given, under the name by which programs first knew it."""

from hardware.mocap.settings import MocapSettings as ViconSettings

__all__ = ["ViconSettings"]
