"""Integral action in place of L1, as a rival to compare it with."""

from dataclasses import replace

from pydantic import Field

from controllers.geometry import Vec3
from controllers.laws.interface import Adaptation
from controllers.parameters import Number, Parameters
from gcs.registry import CONTROLLERS, ControllerKind


class Gains(Parameters):
    ki: Number = Field(0.2, ge=0, le=2, description="Integral gain, 1/s")


class Integral:
    def __init__(self, baseline, gains):
        self.baseline, self.gains, self.preview = baseline, gains, baseline.preview
        self.shift = Vec3(0.0, 0.0, 0.0)  # the integral of the error, as a shift of the reference, m

    def update(self, state, reference, dt, l1, adaptation):
        if l1 and adaptation is Adaptation.RUNNING:
            wanted_now = reference.position - reference.velocity * self.preview
            self.shift += (wanted_now - state.position) * (self.gains.ki * dt)
        elif not l1 or adaptation is Adaptation.GROUNDED:
            self.shift *= 1 - 2 * dt
        shifted = replace(reference, position=reference.position + self.shift)
        return self.baseline.update(state, shifted, dt, False, adaptation)  # with its own L1 off

    def take_over(self, previous):
        if isinstance(previous, Integral):  # Only a gain has changed.
            self.shift, previous = previous.shift, previous.baseline
        self.baseline.take_over(previous)


paper = CONTROLLERS["paper"]
CONTROLLERS["integral"] = ControllerKind(
    moment=lambda settings: Integral(paper.moment(settings), settings.gains),
    stock=lambda settings, limits: Integral(paper.stock(settings, limits), settings.gains),
    rate=lambda settings: Integral(paper.rate(settings), settings.gains),
    gains=Gains,
)
