# mypy: allow-subclassing-any
"""One plot: its heading, its axis and its curves. It may be folded to the heading alone."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetricsF, QPainter, QPen, QPolygonF

from gcs.looks import smoothed
from ui.window import theme
from ui.window.plots.items import CACHED, Curve, Pane, Timeline, ValueAxis, font, number
from ui.window.plots.shaping import keep_peaks, round_ticks
from ui.window.plots.signals import OVERLAY, Strip
from ui.window.plots.track import Array, Track

LINGER = 5.0  # s for which a plot stays open once there is nothing on it
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class Caption(NamedTuple):
    """What may change in a heading."""

    open: bool = True
    enlarged: bool = False
    quiet: bool = False
    bias: str = ""  # taken off σ̂
    readings: tuple[str, ...] = ()  # one for each curve, at the cursor


class Plot:
    def __init__(self, strip: Strip, timeline: Timeline, size: int) -> None:
        self.strip, self.heading, self.pane = strip, Heading(strip, size), Pane(timeline)
        self.axis = ValueAxis(self.pane, size)
        self.curves = [Curve(signal) for signal in strip.signals]
        self.zoomed = False  # by hand, so that it no longer fits itself to the data
        self.alive_at = -math.inf  # s of flight time
        self._samples: dict[Curve, tuple[Array, Array]] = {}  # times and values, before thinning
        self._bounds = (0.0, 0.0)
        self._decimals = max(math.ceil(1.3 - math.log10(strip.least)), 0)
        for curve in self.curves:
            self.pane.addItem(curve, ignoreBounds=True)
        self.scale(0.0, 1e6)  # so that the first data rescales it

    def trace(self, track: Track, overlay: Track | None, end: float, bin_time: float) -> None:
        """Each `bin_time` seconds are drawn as a pair of points."""
        own = [curve for curve in self.curves if curve.signal.name != OVERLAY]
        bounds = self._trace(own, track, bin_time)
        if overlay is not None and len(own) < len(self.curves):
            bounds += self._trace(self.curves[-1:], overlay, bin_time)
        self._bounds = low, high = min(bounds), max(bounds)
        injected = track.columns.get(f"injected_{self.strip.name}")
        if max(-low, high) >= self.strip.least or (injected is not None and injected.any()):
            self.alive_at = end

    def is_quiet(self, end: float) -> bool:
        return self.strip.folds and not self.zoomed and abs(end - self.alive_at) > LINGER

    def read(self, t: float) -> tuple[str, ...]:
        """Each curve at its sample nearest to `t`."""
        readings = []
        for curve in self.curves:
            times, values = self._samples[curve]
            near = len(times) and abs(times[place := np.abs(times - t).argmin()] - t) < 0.2
            readings.append(self.figure(values[place]) if near else "–")
        return tuple(readings)

    def figure(self, value: float) -> str:
        return (f"{value:z.{self._decimals}f}" if abs(value) < 1e4 else f"{value:.0e}").replace("-", "−")

    def fit(self) -> None:
        """Rescale only when the data has left the axis or shrunk a lot, so that the axis is calm and cached."""
        least = self.strip.least
        low, high = min(self._bounds[0], -least * self.strip.signed), max(self._bounds[1], least)
        if not self.strip.from_zero:
            middle = sum(self._bounds) / 2
            low, high = min(self._bounds[0], middle - least), max(self._bounds[1], middle + least)
        shown_low, shown_high = self.pane.viewRange()[1]
        inside = shown_low <= low and high <= shown_high and shown_high - shown_low < 1.9 * (high - low)
        if not self.zoomed and not inside:
            self.scale(low - 0.15 * (high - low), high + 0.15 * (high - low))

    def scale(self, low: float, high: float) -> None:
        self.pane.setYRange(low, high, padding=0)
        most = max(3, int(self.pane.height() / 24))
        while len(levels := round_ticks(low, high, most)) < 2:  # One number alone gives no scale.
            most += 1
        self.pane.levels = levels
        self.axis.update()

    def _trace(self, curves: list[Curve], track: Track, bin_time: float) -> tuple[float, ...]:
        """Returns the least and the greatest value."""
        t, values = track["t"], np.array([curve.signal.read(track) for curve in curves]) * self.strip.factor
        if values.size and np.isnan(values[:, -1]).any():  # The vehicle has not reported it.
            t, values = t[:0], values[:, :0]
        times, kept = np.broadcast_to(t, values.shape), values
        if len(t) > 2:
            step = max(float(np.median(np.diff(t[:20]))), 1e-3)
            if noisy := [index for index, curve in enumerate(curves) if curve.signal.noisy]:
                values[noisy] = smoothed(values[noisy], step)
            size = max(round(bin_time / step), 1)
            # Bins keep their place in time, or the curves would shimmer as they scroll.
            times, kept = keep_peaks(t, values, size, skip=-round(t[0] / step) % size)
        for curve, whole, x, y in zip(curves, values, times, kept, strict=True):
            self._samples[curve] = t, whole
            curve.setData(x, y)
        return (float(kept.min()), float(kept.max())) if kept.size else (0.0, 0.0)


class Heading(pg.GraphicsWidget):
    """A plot's title and unit at the left, and its legend at the right."""

    def __init__(self, strip: Strip, size: int) -> None:
        super().__init__()
        self.caption = Caption()
        self._strip, self._look, self._size = strip, theme.current(), size
        self.setFixedHeight(size + 8)
        self.setCacheMode(CACHED)

    def say(self, caption: Caption) -> None:
        if caption != self.caption:
            self.caption = caption
            self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(self.rect()).adjusted(-self._size - 4, 0, 0, 0)

    def paint(self, painter: QPainter, *_: Any) -> None:
        strip, look, caption, area = self._strip, self._look, self.caption, QRectF(self.rect())
        if not caption.open or caption.enlarged:
            self._paint_chevron(painter)
        remark = (
            f"quiet: within ±{number(strip.least)}" if caption.quiet and not caption.open else strip.remark
        )
        words = [
            (strip.title, font(self._size + 1, bold=True), look.text if caption.open else look.muted),
            (strip.unit, font(self._size - 1), look.muted),
        ]
        if caption.bias and (caption.open or caption.readings):
            words.append(
                (
                    "ZEROED" + f" at {caption.bias}" * (not caption.readings),
                    font(self._size - 1, True),
                    look.warn,
                )
            )
        for text, lettering, colour in words:
            painter.setFont(lettering)
            painter.setPen(QColor(colour))
            painter.drawText(area, _LEFT, text)
            area.setLeft(area.left() + QFontMetricsF(lettering).horizontalAdvance(text) + 7)
        if caption.open or caption.readings:
            area.setRight(self._paint_legend(painter, area))
        painter.setFont(font(self._size - 1))
        painter.setPen(QColor(look.muted))
        if remark and painter.fontMetrics().horizontalAdvance(f"· {remark}") < area.width():
            painter.drawText(area, _LEFT, f"· {remark}")

    def _paint_chevron(self, painter: QPainter) -> None:
        reach, tip = self._size / 3.5, QPointF(-self._size * 0.7, self.height() / 2)
        arms = ((-1, -0.5), (0, 0.5), (1, -0.5)) if self.caption.open else ((-0.5, -1), (0.5, 0), (-0.5, 1))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(self._look.muted), 1.5))
        painter.drawPolyline(QPolygonF([tip + QPointF(*arm) * reach for arm in arms]))

    def _paint_legend(self, painter: QPainter, area: QRectF) -> float:
        """In the largest lettering that fits. Returns its left edge."""
        signals, readings = self._strip.signals, self.caption.readings or ("",) * len(self._strip.signals)
        for size, swatch in (
            (self._size - 1, 15),
            (self._size - 1, 7),
            (self._size - 2, 6),
            (self._size - 3, 4),
        ):
            legend = font(size, bold=True)  # Thin strokes lose the hat of σ̂.
            width = QFontMetricsF(legend).horizontalAdvance
            # Room for the usual figure, so that the names stay put as the cursor moves.
            figures = [max(width(f" {each}"), width(" −0.000")) if each else 0.0 for each in readings]
            names = [width(signal.label) for signal in signals]
            lead = 1.5 * swatch + 6
            if (whole := sum(names) + sum(figures) + lead * len(signals)) <= area.width():
                break
        painter.setFont(legend)
        x = area.right() - whole
        for signal, reading, name, figure in zip(signals, readings, names, figures, strict=True):
            x, thickness = x + lead, max(signal.width, 2)
            line = QRectF(x - swatch - 5, area.center().y() - thickness / 2, swatch, thickness)
            painter.fillRect(line, QColor(signal.colour))
            for left, text, colour in (
                (x - 1, signal.label, self._look.muted),
                (x + name, f" {reading}", self._look.text),
            ):
                painter.setPen(QColor(colour))
                painter.drawText(QRectF(left, area.top(), 300, area.height()), _LEFT, text)
            x += name + figure
        return area.right() - whole
