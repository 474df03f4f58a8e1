"""Programs that fly by themselves: a paired comparison, or a test card."""

from PyQt6.QtWidgets import QButtonGroup

from ui.window.pages.cards import CardPanel
from ui.window.pages.compare import ComparePanel
from ui.window.session import Session
from ui.window.widgets import Button, Page, row


class ExperimentsPage(Page):
    def __init__(self, session: Session) -> None:
        self.comparison, self.cards = ComparePanel(session), CardPanel(session)
        self.show_comparison, self.show_cards = Button("Paired laps"), Button("Test card")
        super().__init__(row(self.show_comparison, self.show_cards), self.comparison, self.cards)
        group = QButtonGroup(self)
        for button, panel in ((self.show_comparison, self.comparison), (self.show_cards, self.cards)):
            button.setCheckable(True)
            button.toggled.connect(panel.setVisible)
            group.addButton(button)
        self.cards.hide()
        self.show_comparison.setChecked(True)
