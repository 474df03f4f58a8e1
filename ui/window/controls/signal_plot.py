"""A small plot of a signal that is yet to be injected, against its cap."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from gcs.injection.preview import Preview
from ui.window import theme

HEIGHT, LINE = 72, 14  # px: of the whole, and of a line of text
FARTHEST = 5.0  # times the signal's size, from which a cap on the scale would flatten the signal
_NOTHING = Preview([], [], 0.0, 0.0, None, "", ())
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


class SignalPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(HEIGHT)
        self.setAccessibleName("Preview of the signal")
        self.preview: Preview | None = None
        self.margin: float | None = None  # s, drawn across a delay

    def show_signal(self, preview: Preview | None, margin: float | None) -> None:
        self.preview, self.margin = preview, margin
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        shown = self.preview or _NOTHING
        colours, whole = theme.current(), QRectF(self.rect())
        area, neutral = whole.adjusted(6, LINE + 2, -6, -LINE - 2), shown.neutral
        values = [min(max(value, -1e30), 1e30) for value in shown.values]
        reach = max((abs(value - neutral) for value in values), default=0.0)
        cap = None if shown.bounds is None else shown.bounds[1] - neutral
        far = cap is not None and self.margin is None and 0 < FARTHEST * reach < cap
        lines = () if far or shown.bounds is None else shown.bounds
        low, high = min((neutral, *values, *lines)), max((neutral, *values, *lines))

        def height(value: float) -> float:
            return area.bottom() - area.height() * ((value - low) / (high - low) if high > low else 0.5)

        with QPainter(self) as painter:
            font = painter.font()
            font.setPixelSize(11)
            painter.setFont(font)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colours.window))
            painter.drawRoundedRect(whole, 4, 4)

            def write(text: str, top: float, side: Qt.AlignmentFlag, colour: str) -> None:
                painter.setPen(QColor(colour))
                painter.drawText(QRectF(area.left(), top, area.width(), LINE), side, text)

            def rule(value: float, colour: str, style: Qt.PenStyle) -> None:
                painter.setPen(QPen(QColor(colour), 1, style))
                painter.drawLine(QPointF(area.left(), height(value)), QPointF(area.right(), height(value)))

            rule(neutral, colours.border, Qt.PenStyle.SolidLine)
            if shown is _NOTHING:
                return
            peaks = [(area.left(), neutral), *_peaks(shown, values, area)]
            # What the cap would take off is drawn faintly, behind what would be injected.
            for opacity, (least, most) in ((0.3, (low, high)), (1.0, lines or (low, high))):
                painter.setOpacity(opacity)
                painter.setPen(QPen(QColor(theme.PURPLE), 1.5))
                painter.drawPolyline(
                    QPolygonF(QPointF(x, height(min(max(y, least), most))) for x, y in peaks)
                )
            for value in set(lines) - {neutral}:
                rule(value, colours.bad, Qt.PenStyle.DashLine)
            if far and cap is not None:
                write(f"↑ cap, {min(cap / reach, 1e6):.0f} times as high", 1, _RIGHT, colours.muted)
            elif lines:
                write("cap" if high <= lines[1] else "cut to the cap", 1, _RIGHT, colours.bad)
            if self.margin is not None and self.margin <= high:
                rule(self.margin, colours.muted, Qt.PenStyle.DotLine)
                write("margin", height(self.margin) - LINE - 1, _LEFT, colours.muted)
            write("0 s", whole.bottom() - LINE - 1, _LEFT, colours.muted)
            write(f"{shown.span:g} s", whole.bottom() - LINE - 1, _RIGHT, colours.muted)


def _peaks(shown: Preview, values: list[float], area: QRectF) -> list[tuple[int, float]]:
    """The least and the greatest value in each column of pixels, in their order."""
    columns: dict[int, list[float]] = {}
    for time, value in zip(shown.times, values, strict=True):
        columns.setdefault(round(area.left() + area.width() * time / shown.span), []).append(value)
    return [
        (x, value)
        for x, there in columns.items()
        for value in sorted({min(there), max(there)}, key=there.index)
    ]
