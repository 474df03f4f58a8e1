"""Identification, tuning and margins. For stock firmware, the whole path is:

    flown = run_program(settings, identification_flight(settings))  # or start the program from the window
    identified = identify([flown.log], settings.mambo.limits)       # .axes, .trusted, .warnings
    picture = fit_png(identified)                                   # or fit_figure, for matplotlib
    tuned = tune(settings, identified, margin=0.05)                 # .settings, .before, .after, .warnings
    rehearsed = rehearse_tuning(tuned)                              # .before.off, .after.on, ..., .passed
    Retune(changes=tuned.changes)                                   # and tuned.reversal to go back

`identify`, `tune` and `rehearse_tuning` take some seconds, and call `progress(done, total)` if it is given. Their
arguments and results pickle, and they write nothing, so they can run in a process that may be killed. The last two
start worker processes of their own. What cannot be done raises `InputError`, with a message for the operator.
"""

from importlib import import_module
from typing import TYPE_CHECKING

DEFAULT_MARGIN = 0.05  # s of delay
MARGIN_RANGE = (0.01, 0.3)
BUDGET, BUDGET_RANGE = 60, (2, 2000)  # sets of gains that a search by flying tries

if TYPE_CHECKING:
    from gcs.tuning.excitation import identification_flight as identification_flight
    from gcs.tuning.fit_plot import fit_figure as fit_figure
    from gcs.tuning.fit_plot import fit_png as fit_png
    from gcs.tuning.identification import Identified as Identified
    from gcs.tuning.identification import identify as identify
    from gcs.tuning.identification import load_identified as load_identified
    from gcs.tuning.outcome import Prediction as Prediction
    from gcs.tuning.outcome import Tuned as Tuned
    from gcs.tuning.search import tune as tune
    from gcs.tuning.trial_flights import Rehearsed as Rehearsed
    from gcs.tuning.trial_flights import rehearse_tuning as rehearse_tuning
else:
    _MODULES = {
        "excitation": ("identification_flight",),
        "fit_plot": ("fit_figure", "fit_png"),
        "identification": ("Identified", "identify", "load_identified"),
        "outcome": ("Prediction", "Tuned"),
        "search": ("tune",),
        "trial_flights": ("Rehearsed", "rehearse_tuning"),
    }

    def __getattr__(name: str) -> object:
        """Each is imported when it is first used, so that the window opens quickly."""
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
