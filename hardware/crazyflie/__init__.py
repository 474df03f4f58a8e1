"""The Bitcraze Crazyflie, on unmodified firmware."""
