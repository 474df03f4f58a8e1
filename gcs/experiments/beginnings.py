"""What each run of the controller `learning` begins with, so that no arm's laps teach another."""

from collections.abc import Iterable, Sequence

from controllers.learning.model import Model
from gcs.experiments.steps import PreparedRun
from gcs.flight.requests import Learn
from gcs.models import first_model
from gcs.runtime.program import Controls
from gcs.settings.model import Settings


class Beginnings:
    """Each flight of a study begins afresh. A card or a comparison goes on from what the station has.

    Only one arm of those two can learn: the others have another controller, or their switch off.
    """

    def __init__(self, runs: Sequence[PreparedRun], settings: Settings) -> None:
        """It reads the files, so it is made off the loop."""
        self._models = first_models(run.settings for run in runs)
        self._in_use = source_of(settings)
        self._operators: Model | None = None  # set aside during a study

    def of(self, prepared: PreparedRun, controls: Controls) -> Model | None:
        """None if it goes on from the model in use, or does not learn."""
        if not prepared.settings.learns:
            return None
        source, now = source_of(prepared.settings), controls.flight.law.model
        before, self._in_use = self._in_use, source
        in_study = bool(prepared.run.arms) and not prepared.run.arm
        if in_study and self._operators is None:
            self._operators = now or Model(length=prepared.settings.learning.length)
        return self._models[source] if in_study or now is None or source != before else None

    def give_back(self, controls: Controls) -> None:
        if self._operators is not None:
            controls.command(Learn(on=False, model=self._operators))


def first_models(flown: Iterable[Settings]) -> dict[tuple[str, float], Model | None]:
    """By `source_of`. Each file is read once."""
    sources = {source_of(settings): settings for settings in flown if settings.learns}
    return {source: first_model(settings) for source, settings in sources.items()}


def source_of(settings: Settings) -> tuple[str, float]:
    return settings.learning.model, settings.learning.length


def in_sentences(laps: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """From the arm of each lap, in the order flown, and what that lap began with."""
    arms: dict[str, list[str]] = {}
    for arm, model in laps:
        if model:
            arms.setdefault(arm, []).append(model)
    return tuple(
        f"{arm}: {'every' if models[1:] else 'the'} flight began with {models[0]}."
        if len(set(models)) == 1
        else f"{arm}: the first lap began with {models[0]}, and each later one with what this arm had learnt."
        for arm, models in arms.items()
    )
