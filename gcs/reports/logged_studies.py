"""The studies in some logs: flown as a card, or as a comparison of more than two arms."""

from collections.abc import Iterator, Sequence

from gcs.experiments.arms import in_full
from gcs.experiments.results import UNJUDGED, Results
from gcs.experiments.study import Study, delay_margins
from gcs.reports.laps import Lap, beginnings_of
from gcs.reports.pairing import Comparison, differences
from gcs.settings.model import flattened


def runs_of_studies(laps: Sequence[Lap]) -> Iterator[list[Lap]]:
    """One can span logs, across a battery change. A lap that has been judged before begins another run."""
    runs: dict[tuple[object, ...], tuple[list[Lap], set[object]]] = {}
    for lap in laps:
        if (place := lap.mark.place) is not None and not lap.mark.arm:
            key = lap.mark.group, lap.mark.arms, lap.conditions.settings.vehicle
            if key in runs and place in runs[key][1]:
                yield runs.pop(key)[0]
            flown, judged = runs.setdefault(key, ([], set()))
            flown.append(lap)
            judged.update([place] * (lap.mark.outcome not in UNJUDGED))
    yield from (flown for flown, _ in runs.values())


def studies_of(laps: Sequence[Lap], comparisons: Sequence[Comparison]) -> list[Study]:
    found = [_study(flown, margins=True) for flown in runs_of_studies(laps)]
    return found + [
        _study(each.laps, margins=False) for each in comparisons if each.paired and each.names[2:]
    ]


def _study(laps: Sequence[Lap], margins: bool) -> Study:
    first, arms = laps[0], dict[str, Lap]()
    for lap in laps:
        if lap.mark.place is not None and lap.mark.outcome not in UNJUDGED:
            arms.setdefault(lap.mark.place.arm, lap)
    flown = {
        name: (arms[name].conditions.settings, arms[name].conditions.l1)
        for name in first.mark.arms
        if name in arms
    }
    own = differences(
        [flattened(settings.model_dump(exclude={"controller", "seed"})) for settings, _ in flown.values()]
    )
    words = {name: in_full(*arm, gains) for (name, arm), gains in zip(flown.items(), own, strict=True)}
    at_hand = {name: arm for name, arm in flown.items() if margins and arm[0].controller_kind is not None}
    results = Results((lap.row(lap.mark.place) for lap in laps if lap.mark.place), first.mark.arms)
    vehicle = first.conditions.settings.vehicle
    found = delay_margins(at_hand) if at_hand else {}
    return Study(first.mark.group, vehicle, results, words, found, beginnings=beginnings_of(laps))
