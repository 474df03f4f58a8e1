"""Simulated vehicles and sensors. They share no dynamics code with the controllers."""
