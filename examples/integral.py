"""Integral action in place of L1, at every command level."""

from l1gcs import CONTROLLERS, ZERO, Adaptation, ControllerKind, Estimate, Field, Number, Parameters


class Gains(Parameters):
    ki: Number = Field(1.0, ge=0, le=50, description="Integral gain per unit mass, 1/s³")


class Integral:
    def __init__(self, settings):
        self.gains = settings.gains
        self.force = ZERO  # what seems to be pushing the vehicle off its path, NED

    def update(self, now):
        if not now.l1 or now.adaptation is Adaptation.GROUNDED:
            self.force *= 1 - 2 * now.dt
        elif now.adaptation is Adaptation.RUNNING:
            self.force += now.position_error * (self.gains.ki * now.model.mass * now.dt)
        return Estimate(self.force)

    def take_over(self, previous):  # when a gain is changed in flight
        self.force = previous.force


CONTROLLERS["integral"] = ControllerKind(augmentation=Integral, gains=Gains)
