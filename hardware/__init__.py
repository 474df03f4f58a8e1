"""The outside world: Vicon, the Mambo's links, the simulators and protocol emulators."""
