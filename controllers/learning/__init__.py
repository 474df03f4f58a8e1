"""Learning the uncertainty, so that what has been met before is cancelled ahead of time."""
