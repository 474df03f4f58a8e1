"""The menu that chooses the plots. It is in the menu bar, and a right click on the plots opens it too."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QMenu

from ui.window import keys
from ui.window.instruments import Instruments
from ui.window.plots.toolbar import PlotToolbar
from ui.window.widgets import add_action

MOST_PLOTS = 7


class PlotMenu(QMenu):
    def __init__(self, instruments: Instruments, toolbar: PlotToolbar) -> None:
        super().__init__("&Plots", toolbar)
        self._instruments, self._plots = instruments, instruments.plots
        places = range(MOST_PLOTS)
        self.wanted = [add_action(self, "", partial(self._toggle, place)) for place in places]
        self.onboard = QMenu("On &board", self)
        self.onboard.aboutToShow.connect(self._list_onboard)
        self.addMenu(self.onboard)
        self.addSeparator()
        self.addMenu(enlarge := QMenu("&Enlarge", self))
        self._enlargers = [
            add_action(enlarge, "", partial(self._enlarge, place), keys.ENLARGE.format(place + 1))
            for place in places
        ]
        self.folding = add_action(self, "&Fold quiet plots", self._toggle_folding)
        self.addSeparator()
        self._zero = add_action(self, "&Zero the estimate σ̂", toolbar.zero.click, keys.ZERO)
        self._space = add_action(self, "&3-D view", toolbar.space.click, keys.SPACE)
        self.map = add_action(self, "Learnt &map", lambda: instruments.show_map(not instruments.map_wanted))
        for action in (*self.wanted, *self._enlargers, self.folding, self._zero, self._space, self.map):
            action.setCheckable(True)
        for signal in (self.aboutToShow, self._plots.rebuilt, instruments.changed):
            signal.connect(self._refresh)
        self._plots.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self._plots.customContextMenuRequested.connect(
            lambda place: self.popup(self._plots.mapToGlobal(place))
        )

    def _toggle(self, place: int) -> None:
        plots = self._plots
        plots.choose(plots.unwanted ^ {plots.strips[place].name}, plots.folding)

    def _list_onboard(self) -> None:
        plots = self._plots
        self.onboard.clear()
        for gauge in plots.gauges:
            action = add_action(self.onboard, gauge.title, partial(plots.toggle_onboard, gauge.title))
            action.setCheckable(True)
            action.setChecked(gauge.title in plots.onboard)

    def _toggle_folding(self) -> None:
        self._plots.choose(self._plots.unwanted, not self._plots.folding)

    def _enlarge(self, place: int) -> None:
        name = self._plots.strips[place].name
        if not (self._instruments.in_3d and name == self._plots.enlarged):
            self._plots.enlarge(name)
        self._instruments.show_3d(False)

    def _refresh(self) -> None:
        plots, strips = self._plots, self._plots.strips
        for place, (wanted, enlarger) in enumerate(zip(self.wanted, self._enlargers, strict=True)):
            for action in (wanted, enlarger):
                action.setVisible(place < len(strips))
            if place < len(strips):
                strip = strips[place]
                for action, checked in (
                    (wanted, strip.name in plots.plots),
                    (enlarger, strip.name == plots.enlarged),
                ):
                    action.setText(strip.title)
                    action.setChecked(checked)
                wanted.setEnabled(list(plots.plots) != [strip.name])  # The last one stays.
        if (entry := self.onboard.menuAction()) is not None:
            entry.setVisible(bool(plots.gauges))
        self.folding.setChecked(plots.folding)
        self._zero.setChecked(self._instruments.bias is not None)
        self._space.setChecked(self._instruments.in_3d)
        self.map.setChecked(self._instruments.map_wanted)
