"""The table of pose sources, under the name by which programs were first told to import it."""

from hardware.mocap.sources import SOURCES, SourceKind, open_pose_source

__all__ = ["SOURCES", "SourceKind", "open_pose_source"]
