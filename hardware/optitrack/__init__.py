"""Motion capture from OptiTrack's Motive, over NatNet."""
