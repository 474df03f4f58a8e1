"""L1 itself, written with the public interface alone. It flies as the built-in one does: start a variant from here.

It reads the built-in L1's gains. `l1-again` stands for `paper`, and `l1-again-extended` for `extended`.
"""

import math

from l1gcs import CONTROLLERS, ZERO, Adaptation, ControllerKind, Estimate, Level, Vec3


class Predictor:
    """Follows three components of z, and gives the rate of change that the model lacks."""

    def __init__(self, poles):
        self.poles, self.predicted, self.error, self.estimate = Vec3(*poles), None, ZERO, ZERO

    def update(self, measured, expected_rate, now):
        if now.adaptation is Adaptation.GROUNDED:
            self.error = self.estimate = ZERO
        if self.predicted is None or now.adaptation in (Adaptation.HELD, Adaptation.GROUNDED):
            self.predicted = measured + self.error
            return self.estimate
        gain = Vec3(*(-a * math.exp(a * now.dt) / math.expm1(a * now.dt) for a in self.poles))
        self.predicted += (expected_rate + (gain + self.poles).times(self.error)) * now.dt
        self.error = self.predicted - measured
        self.estimate = gain.times(self.error)
        return self.estimate


class LowPass:
    """Of first order. With a second bandwidth, it follows the slope too."""

    def __init__(self, bandwidth, slope_bandwidth=0.0):
        self.bandwidth, self.slope_bandwidth, self.value, self.slope = bandwidth, slope_bandwidth, ZERO, ZERO

    def update(self, target, dt):
        expected = self.value + self.slope * dt
        self.value = expected + (target - expected) * -math.expm1(-self.bandwidth * dt)
        self.slope += (self.value - expected) * self.slope_bandwidth
        return self.value


class WithThrust:
    """What the two levels that command thrust share."""

    def __init__(self, velocity_poles, turn_poles, sideways_filter):
        self.velocity, self.turn = Predictor(velocity_poles), Predictor(turn_poles)
        self.sideways = sideways_filter and LowPass(sideways_filter)

    def update(self, now):
        rotation = now.state.rotation
        acceleration = self.velocity.update(now.state.velocity, now.expected_acceleration, now)
        force = rotation.to_body(acceleration) * now.model.mass
        turning = now.model.inertia.times(self.turn.update(now.turn, now.expected_turn_rate, now))
        unmatched = rotation.to_world(Vec3(force.x, force.y, 0.0))
        sideways = self.sideways.update(unmatched, now.dt) if self.sideways else ZERO
        force, turning = self.filtered(force, turning, now)
        return Estimate(sideways, turning, thrust=-force.z)


class OnMoments(WithThrust):
    def __init__(self, gains, sideways_filter=None):
        super().__init__(gains.velocity_poles, gains.rate_poles, sideways_filter)
        self.thrust, self.first, self.second = map(LowPass, (gains.thrust_filter, *gains.moment_filters))

    def filtered(self, force, moment, now):
        return self.thrust.update(force, now.dt), self.second.update(
            self.first.update(moment, now.dt), now.dt
        )


class OnRates(WithThrust):
    def __init__(self, gains):
        super().__init__([gains.pole] * 3, [gains.pole] * 3, gains.unmatched_filters[0])
        self.thrust = LowPass(gains.thrust_filter, gains.thrust_slope_filter)
        self.tilt, self.heading = (
            LowPass(gains.rate_filter, gains.rate_slope_filter),
            LowPass(gains.heading_filter),
        )

    def filtered(self, force, offset, now):
        if now.adaptation is not Adaptation.HELD:
            for low_pass, raw in ((self.thrust, force), (self.tilt, offset), (self.heading, offset)):
                low_pass.update(raw, now.dt)
        return self.thrust.value, Vec3(self.tilt.value.x, self.tilt.value.y, self.heading.value.z)


class OnSticks:
    def __init__(self, gains):
        self.velocity, self.lead = Predictor([gains.pole] * 3), gains.lead
        self.level, self.climb = LowPass(gains.filter, gains.slope_filter), LowPass(gains.climb_filter)

    def update(self, now):
        raw = self.velocity.update(now.state.velocity, now.expected_acceleration, now)
        north, east, _ = self.level.update(raw, now.dt) + self.level.slope * self.lead
        return Estimate(Vec3(north, east, self.climb.update(raw, now.dt).z))


def l1(settings):
    if settings.level is Level.STOCK:
        return OnSticks(settings.stock)
    if settings.level is Level.RATE:
        return OnRates(settings.rate)
    if settings.controller == "l1-again":
        return OnMoments(settings.paper)
    return OnMoments(settings.extended, settings.extended.unmatched_filters[0])


CONTROLLERS["l1-again"] = ControllerKind(augmentation=l1)
CONTROLLERS["l1-again-extended"] = ControllerKind(augmentation=l1, baseline="extended")
