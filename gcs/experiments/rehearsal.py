"""Trying a card in simulation, in seconds, before it is flown."""

from gcs.experiments.card import Card
from gcs.experiments.sequence import Sequencer
from gcs.levels import stand_in
from gcs.runtime.headless import Flown, run_program
from gcs.settings.model import Settings


def rehearse(card: Card, settings: Settings) -> Flown:
    """The supervisor and the caps stay on, as they will be in the real flight."""
    return run_program(stand_in(settings), Sequencer.of_card(card), log=False)
