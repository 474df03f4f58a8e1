"""Trying a card in simulation, in seconds, before it is flown."""

from gcs.experiments.card import Card
from gcs.experiments.sequence import Sequencer
from gcs.levels import level_of
from gcs.runtime.headless import Flown, run_program
from gcs.settings.model import Settings


def stand_in(settings: Settings) -> Settings:
    """A real vehicle becomes a simulated one that behaves as the controller's model of it says."""
    return settings if settings.vehicle_kind.simulated else level_of(settings).stand_in(settings)


def rehearse(card: Card, settings: Settings) -> Flown:
    """The supervisor and the caps stay on, as they will be in the real flight."""
    return run_program(stand_in(settings), Sequencer.of_card(card), log=False)
