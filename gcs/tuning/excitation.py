"""The identification flight: a half-size figure 8, with small waves added to the tilt and climb commands."""

from gcs.errors import InputError
from gcs.experiments.card import Card, Step, TimedInjection
from gcs.experiments.sequence import Sequencer
from gcs.levels import identifiable_vehicles, level_of
from gcs.paths.spec import PathSpec
from gcs.runtime.program import Program
from gcs.settings.model import Settings

DURATION = 25.5  # s: three laps
TILT = 0.025  # rad, of each wave
CLIMB = 0.07  # m/s, of each wave
# The path shows gain and drag, the slower waves delay, and the faster ones lag. No two axes share a frequency.
_FREQUENCIES = {
    "roll": (3.9, 6.7, 10.9, 16.3),
    "pitch": (3.4, 6.1, 10.1, 15.1),
    "thrust": (2.3, 5.2, 9.1, 14.0),
}


def require_stock(settings: Settings) -> None:
    if not (level := level_of(settings)).identifiable:
        raise InputError(
            f"vehicle {settings.vehicle} takes {level.takes}, so it has no firmware to identify or tune for. "
            f"Choose {identifiable_vehicles()}; for its gains see l1gcs margins and --controller extended"
        )


def identification_flight(settings: Settings) -> Program:
    """Takes off, flies within a metre of the hover point, and lands. The supervisor and the caps stay on.

    L1 is off, since that has the wider margins on a vehicle that is not yet known.
    """
    require_stock(settings)
    # Injections are given in the paper's units.
    worth = level_of(settings).injection_units(settings).command
    caps = level_of(settings).caps(settings)._asdict()
    signals = {}
    for channel, size in {
        "roll": TILT / worth.roll,
        "pitch": TILT / worth.pitch,
        "thrust": CLIMB / worth.thrust,
    }.items():
        waves = [f"{sign}sin({w}*t)" for sign, w in zip("+-+-", _FREQUENCIES[channel], strict=True)]
        signals[channel] = f"{min(size, 0.99 * caps[channel] / len(waves)):.4g}*({''.join(waves)[1:]})"
    step = Step(
        name="Identification",
        path=PathSpec(shape="figure8", scale=0.5),
        duration=DURATION,
        l1="off",
        inject=(TimedInjection.model_validate({"name": "identification"} | signals),),
    )
    return Sequencer.of_card(Card(title="Identification flight", step=(step,)))
