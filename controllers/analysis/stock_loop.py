"""`StockL1` around a vehicle, linearised about hover: one horizontal axis, or the vertical one.

The loop is opened at the vehicle's input. Rounding, limits, jitter and lost commands are left out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controllers.analysis.margins import FREQUENCIES, Loop, Margins, Response, least_margins, margins_of
from controllers.analysis.pose_filter import seen_translation
from controllers.estimation.estimator import EstimatorSettings
from controllers.laws.stock_level import decay_integral
from controllers.laws.tuning import StockModel, StockTuning
from controllers.records import PERIOD


class Responses(NamedTuple):
    """One axis, at the frequencies of `loop`."""

    loop: Loop
    to_disturbance: Response  # position error per acceleration, s²
    to_reference: Response  # position error per reference position


class _Axis(NamedTuple):
    """lag · da/dt = gain · u(t − delay) − a and dv/dt = a − drag · v."""

    gain: float
    delay: float
    lag: float
    drag: float

    @staticmethod
    def of(model: StockModel, vertical: bool) -> "_Axis":
        if vertical:
            return _Axis(model.climb_gain / model.climb_lag, model.climb_delay, 0.0, 1 / model.climb_lag)
        return _Axis(model.gain, model.delay, model.lag, model.drag)


@dataclass(frozen=True)
class StockLoop:
    """`vehicle` is how the vehicle really responds; `tuning.model` is what the controller believes."""

    tuning: StockTuning
    vehicle: StockModel
    l1: bool = True
    command_rate_hz: float = 20.0
    pose_bandwidth: float = EstimatorSettings.model_fields["pose_bandwidth"].default

    def margins(self) -> Margins:
        """The lesser of the horizontal and the vertical loop's."""
        return least_margins(margins_of(self.responses(vertical).loop) for vertical in (False, True))

    def responses(self, vertical: bool = False, frequencies: NDArray[np.float64] = FREQUENCIES) -> Responses:
        tuning, s = self.tuning, np.asarray(1j * frequencies, dtype=np.complex128)
        model, vehicle = _Axis.of(tuning.model, vertical), _Axis.of(self.vehicle, vertical)
        kp = tuning.altitude_gain * model.drag if vertical else tuning.position_gain
        kv = 0.0 if vertical else tuning.velocity_gain
        half_hold = 0.5 / self.command_rate_hz
        hold = np.sinc(frequencies * half_hold / math.pi) * np.exp(-s * half_hold)
        seen_position, seen_velocity = seen_translation(s, self.pose_bandwidth)
        modelled, delay = hold / (model.lag * s + 1), np.exp(-s * _whole_ticks(model.delay))

        # The baseline b obeys lookahead · b = −feedback · p + feedforward · r.
        coasting = decay_integral(model.drag, model.delay)
        on_velocity = kp * coasting + kv * (1 - model.drag * coasting)
        feedback = kp * seen_position + on_velocity * seen_velocity
        lookahead = 1 + modelled / (s + model.drag) * (kp * (1 - delay) / s + kv - on_velocity * delay)
        late = model.lag + half_hold
        feedforward = np.exp(s * model.delay) * (kp + kv * s + s * (s + model.drag) * (1 + late * s))

        # u_ad = −C σ̂, and σ̂ is the acceleration seen less the one that the whole command should have caused.
        adaptive = self._filter(s, vertical) * math.exp(tuning.pole * PERIOD) * self.l1
        on_position = feedback + lookahead * adaptive * (s + model.drag) * seen_velocity
        on_command = lookahead * (1 - adaptive * modelled * delay)

        actuator = vehicle.gain / model.gain * hold * np.exp(-s * vehicle.delay) / (vehicle.lag * s + 1)
        motion = s * (s + vehicle.drag)
        loop = Loop(frequencies, on_position * actuator, on_command * motion, order=2)
        closed = loop.numerator + loop.denominator
        return Responses(loop, on_command / closed, actuator * feedforward / closed - 1)

    def _filter(self, s: Response, vertical: bool) -> Response:
        tuning = self.tuning
        if vertical:
            return tuning.climb_filter / (s + tuning.climb_filter)
        slope = tuning.filter * tuning.slope_filter
        return (tuning.filter * s + slope * (1 + tuning.lead * s)) / (s * (s + tuning.filter) + slope)


def _whole_ticks(time: float) -> float:
    return round(time / PERIOD) * PERIOD
