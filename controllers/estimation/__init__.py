"""From late, gappy poses to state at the loop rate."""
