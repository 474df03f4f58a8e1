"""Motion capture from a Vicon system: the DataStream SDK, and Tracker's UDP object stream."""
