"""The figure of fit against data."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

from gcs.tuning.identification import NEVER_COMMANDED, Identified

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCREEN_DPI = 150
_QUANTITIES = {
    "roll": "Acceleration right, m/s²",
    "pitch": "Acceleration forward, m/s²",
    "climb": "Climb rate, m/s",
}


def fit_figure(identified: Identified) -> Figure:
    """For each axis, the measured motion and what the model predicts from the commands."""
    from matplotlib.figure import Figure

    from gcs.reports import style

    with style.styled():
        figure = Figure(figsize=(style.PAGE, 5.6))
        panels = figure.subplots(len(identified.axes), sharex=True)
        for panel, (axis, fit) in zip(panels, identified.axes.items(), strict=True):
            panel.set_ylabel(_QUANTITIES[axis])
            if fit is None:
                panel.set_title(f"{axis.capitalize()}: {NEVER_COMMANDED}", color=style.VERMILION)
                continue
            title = (
                f"{axis.capitalize()}: gain {fit.gain:.2f}, delay {1000 * fit.delay_s:.0f} ms, "
                f"lag {1000 * fit.lag_s:.0f} ms, held-out R² {fit.r2_held_out:.3f}"
            )
            doubt = f"\n{fit.doubt.capitalize()}" if fit.doubt else ""
            panel.set_title(title + doubt, color=style.VERMILION if fit.doubt else style.BLACK)
            if trace := identified.traces.get(axis):
                panel.plot(
                    trace.times, trace.measured, color=style.SKY, linewidth=2.2, label="Measured, smoothed"
                )
                panel.plot(
                    trace.times, trace.predicted, color=style.BLACK, linewidth=0.7, label="Model, held out"
                )
                panel.margins(x=0)
        panels[-1].set_xlabel("Flight time used, s")
        if drawn := [panel for panel in panels if panel.lines]:
            figure.legend(handles=list(drawn[0].lines), loc="outside upper right", ncols=2)
    return figure


def fit_png(identified: Identified) -> bytes:
    """`fit_figure`, for a screen."""
    from gcs.reports.style import styled

    image = io.BytesIO()
    with styled():
        fit_figure(identified).savefig(image, format="png", dpi=SCREEN_DPI)
    return image.getvalue()
