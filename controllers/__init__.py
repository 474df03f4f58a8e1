"""Mathematics and the records it works on. NED, forward-right-down and SI throughout; no I/O."""
