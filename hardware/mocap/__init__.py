"""Motion capture, whoever makes it. Start at `sources.open_pose_source`."""
