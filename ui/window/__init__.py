"""The Qt window. Importing this package alone loads no Qt, so that the flight process can start first."""
