"""What is being injected, with its scale and the way to stop it. It is in view whichever tab is open."""

from collections.abc import Sequence
from functools import partial

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QSlider, QWidget

from gcs.flight.requests import ScaleInjections, StopInjecting
from gcs.injection.injector import uses_state
from gcs.injection.presets import PRESETS
from gcs.injection.preview import cap_in_words, preview
from gcs.injection.spec import MAX_SCALE, Injection
from gcs.safety.hazards import Hazard
from gcs.settings.model import Settings
from ui.window import keys
from ui.window.background import Job
from ui.window.controls.delay_margin import DelayMargin
from ui.window.controls.inject import describe
from ui.window.session import Session
from ui.window.widgets import Button, Label, OneLine, Panel, ScrollArea, column, row, set_tip

LINE_HEIGHT, LINE_GAP = 20, 2  # px
SCALE_STEP = 0.05
SEND_PERIOD = 80  # ms between requests while the slider is dragged
CONFIRMATION_TIME = 600  # ms after which the slider goes back to what the loop has confirmed


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling past it must not change what is injected."""
        if event is not None:
            event.ignore()


class Running(Panel):
    def __init__(self, session: Session) -> None:
        self.scale, self.scale_label = _Slider(Qt.Orientation.Horizontal), Label()
        self.clear = Button(f"Clear  {keys.CLEAR[0]}", lambda: session.send(StopInjecting()), "Stop them all")
        self.note, self._area = OneLine(), ScrollArea()
        scaling = row(self.scale_label, self.scale, self.clear, stretch=self.scale)
        super().__init__(scaling, self._area, self.note, margin=6)
        self.body.setSpacing(2)
        self.note.setObjectName("line")
        self.lines: dict[str, OneLine] = {}
        self.removers: dict[str, Button] = {}
        self._session, self._margin, self._sizing = session, DelayMargin(session), Job(self)
        self._shown: tuple[Injection, ...] = ()
        self._sizing.result.connect(self._show_sizes)
        self._set_up_scale()
        session.status_changed.connect(self._refresh)
        session.ticks_arrived.connect(self._remark)
        self._refresh()

    def _set_up_scale(self) -> None:
        self.scale.setRange(0, round(MAX_SCALE / SCALE_STEP))
        self.scale.setPageStep(5)
        self.scale.setAccessibleName("Injection scale")
        self.scale.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.scale_label.setFixedWidth(self.scale_label.fontMetrics().horizontalAdvance("Scale × 0.00") + 8)
        self._sending, self._settling = QTimer(self), QTimer(self)
        for timer, slot in ((self._sending, self._send_scale), (self._settling, self._refresh)):
            timer.setSingleShot(True)
            timer.timeout.connect(slot)
        self.scale.actionTriggered.connect(self._scale_moved)

    def _scale_moved(self) -> None:
        self._settling.start(CONFIRMATION_TIME)
        if not self._sending.isActive():
            self._sending.start(SEND_PERIOD)

    def _send_scale(self) -> None:
        self._session.send(ScaleInjections(scale=round(self.scale.sliderPosition() * SCALE_STEP, 2)))

    def _refresh(self) -> None:
        status, unavailable = self._session.status, self._session.refusal()
        if (injections := () if unavailable else status.injections) != self._shown:
            self._list(injections)
        self.clear.refuse(unavailable or (None if injections else "Nothing is being injected."))
        self.scale.setEnabled(not unavailable)
        set_tip(self.scale, unavailable or "Multiplies every injection, live")
        self.scale_label.setText(f"Scale × {status.injection_scale:.2f}")
        if not (self.scale.isSliderDown() or self._settling.isActive()):
            self.scale.setValue(round(status.injection_scale / SCALE_STEP))
        self._remark()

    def _remark(self) -> None:
        status, tick = self._session.status, self._session.latest
        channels = {channel for each in self._shown for channel in each.signals}
        if channels and any(alarm.hazard is Hazard.INJECTION_CAPPED for alarm in status.alarms):
            caps = {channel: cap_in_words(channel, status.settings) for channel in sorted(channels)}
            tip = "\n".join(f"{channel}: {size}, from {key}" for channel, (size, key) in caps.items())
            size, *others = {size for size, _ in caps.values()}
            self.note.say("⚠ Cut to the caps" if others else f"⚠ Cut to the cap: {size}", "warn", tip)
        elif tick is not None and any(each.delay for each in self._shown):
            self._margin.want()
            delay, margin = tick.injected_delay, self._margin.seconds
            predicted = "" if margin is None else f" · predicted margin {1000 * margin:.0f} ms"
            self.note.say(
                f"Delay {1000 * delay:.0f} ms{predicted}", "warn" * (margin is not None and delay > margin)
            )
        else:
            self.note.say(
                f"{len(self._shown) or 'No'} injection{'s' * (len(self._shown) != 1)} running", "muted"
            )

    def _list(self, injections: tuple[Injection, ...]) -> None:
        settings, rows = self._session.status.settings, []
        self._shown, self.lines, self.removers = injections, {}, {}
        for injection in injections:
            name = injection.name
            remove = Button("✕", partial(self._session.send, StopInjecting(name=name)), f"Stop {name}")
            remove.setObjectName("small")
            remove.setAccessibleName(f"Stop {name}")
            line = OneLine()
            line.setObjectName("line")
            line.say(
                PRESETS[name].title if _is_preset(injection) else injection.title,
                "inject",
                describe(injection, settings),
            )
            self.lines[name], self.removers[name] = line, remove
            rows.append(both := row(line, remove, stretch=line))
            both.setFixedHeight(LINE_HEIGHT)
        column(content := QWidget(), *rows, gap=LINE_GAP).addStretch(1)
        if (old := self._area.takeWidget()) is not None:
            old.deleteLater()  # One of its buttons may be in the middle of its click.
        self._area.setWidget(content)
        self._sizing.start(partial(_sizes, injections, settings))

    def _show_sizes(self, sizes: dict[str, str]) -> None:
        for each in self._shown:
            if each.name in sizes:
                self.lines[each.name].say(
                    sizes[each.name], "inject", describe(each, self._session.status.settings)
                )


def _is_preset(injection: Injection) -> bool:
    preset = PRESETS.get(injection.name)
    return preset is not None and (preset.injection.signals, preset.injection.faults) == (
        injection.signals,
        injection.faults,
    )


def _sizes(injections: Sequence[Injection], settings: Settings) -> dict[str, str]:
    """By name, of those that one figure describes."""
    sizes = {}
    for each in injections:
        if len(each.signals) == 1 and not (each.faults or _is_preset(each)):
            ((channel, text),) = each.signals.items()
            if not uses_state(text):
                peak = preview(channel, text, each.duration, settings, each.scale).peak
                sizes[each.name] = f"{each.name}: {channel.replace('_', ' ')} {peak}"
    return sizes
