"""Poses from a Vicon system. Start at `sources.open_pose_source`."""
