"""Choose the vehicle and the pose source, and connect. The fields are a draft until Connect is pressed."""

from functools import partial
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from gcs.errors import InputError
from gcs.registry import VEHICLES
from gcs.runtime.client import Health
from gcs.settings.model import Settings, flattened
from gcs.settings.store import load_settings, save_settings
from gcs.vehicles.kit import Found
from hardware.declared import Setting
from hardware.mocap.settings import AXES
from hardware.mocap.sources import SOURCES
from ui.window.background import Job
from ui.window.fields import Field, Form, Name, Number, Pick, Row, Several, Switch, Text
from ui.window.pages.frame_check import FrameCheckSection
from ui.window.pages.gamepad import GamepadSection
from ui.window.pages.readings import Readings
from ui.window.session import Session
from ui.window.widgets import Button, Label, Message, Page, Section, ask_for_files, row, set_tone

_PROFILES = "Settings (*.toml)"


def _declared(key: str) -> FieldInfo:
    section, name = key.split(".")
    return type(Settings.model_fields[section].default).model_fields[name]  # type: ignore[no-any-return]


def _setting(key: str, label: str, field: Field) -> Row:
    return Row(key, label, field, _declared(key).description or "")


def _editor(setting: Setting) -> Field:
    if setting.choices:
        return Pick({choice: choice for choice in setting.choices})
    return Text() if isinstance(_declared(setting.key).default, str) else Number()


class ConnectionPage(Page):
    def __init__(self, session: Session) -> None:
        self.kind, self.state = Label(tone="figure"), Message()
        kits = [kind.kit for kind in VEHICLES.values()]
        self.found, self.subjects = {kit.scan.key: Name() for kit in kits if kit.scan}, Name()
        fields = {each.key: each for kit in kits for each in kit.fields}
        self.vehicle = Form(
            Row("vehicle", "", Pick({name: kind.title for name, kind in VEHICLES.items()}), "The vehicle"),
            *(
                _setting(key, each.label, self.found.get(key) or _editor(each))
                for key, each in fields.items()
            ),
        )
        self.scan, self.sightings = Button("Scan", self._scan), Message()
        source_fields = {each.key: each for kind in SOURCES.values() for each in kind.fields}
        self.vicon = Form(
            _setting("vicon.source", "Source", Pick({name: kind.title for name, kind in SOURCES.items()})),
            *(_setting(key, each.label, _editor(each)) for key, each in source_fields.items()),
            Row("vicon.subject", "Subject", self.subjects, "Once connected, this lists the rigid bodies"),
        )
        self.room = Form(
            *(
                _setting(f"vicon.{way}", f"{way.capitalize()} is", Pick({axis: axis for axis in AXES}))
                for way in ("north", "east", "down")
            ),
            _setting("vicon.up_from_server", "", Switch("Follow the server's up axis")),
            _setting("vicon.origin", "Origin, m", Several(*map(Number, "xyz"))),
            _setting(
                "vicon.marker_offset", "Marker at, m", Several(*map(Number, ("ahead", "right", "down")))
            ),
            _setting("vicon.marker_yaw_deg", "Marker yaw, °", Number()),
            _setting("vicon.marker_pitch_deg", "Marker pitch, °", Number()),
            _setting("vicon.marker_roll_deg", "Marker roll, °", Number()),
        )
        self.connect_button = Button("Connect", self._connect)
        self.disconnect_button = Button("Disconnect", self._disconnect, "Go back to the simulator")
        self.draft_note, self.profile_note = Message(), Message()
        self.readings, self.frame_check = Readings(session), FrameCheckSection(session)
        self.gamepad = GamepadSection(session)
        self.load = Button("Load…", partial(self._ask_for_profile, save=False))
        self.save = Button(
            "Save…", partial(self._ask_for_profile, save=True), "Every setting, gains included"
        )
        self._lab_sections = Section("Motion capture", self.vicon), Section("Room and marker body", self.room)
        buttons = row(self.connect_button, self.disconnect_button, stretch=self.connect_button)
        super().__init__(
            Section("Connect to", self.vehicle, self.scan, self.sightings, buttons, self.draft_note),
            self._lab_sections[0],
            Section("Profile", row(self.load, self.save), self.profile_note),
        )
        self.sheet = row(
            Page(Section("In use", self.kind, self.state), self.readings),
            Page(self.frame_check, self._lab_sections[1], self.gamepad),
        )
        self._session = session
        self._kit = self._scanned = (
            session.status.settings.vehicle_kind.kit
        )  # as chosen, and as last scanned for
        self._forms = (self.vehicle, self.vicon, self.room)
        self._profile: Settings | None = None  # loaded, and not yet connected with
        self._in_force, self._file = session.status.settings, session.settings_file
        self._draft: Settings | None = None  # None while a field is wrong
        self._scanning, self._filing = Job(self), Job(self)
        self._scanning.result.connect(self._show_sightings)
        self._scanning.error.connect(self._scan_failed)
        self._filing.result.connect(self._filed)
        self._filing.error.connect(lambda message: self.profile_note.say(message, "bad"))
        for form in self._forms:
            form.edited.connect(self._redraft)
        session.status_changed.connect(self._refresh)
        session.reconnected.connect(self._reconnected)
        self._fill(self._in_force)

    def load_profile(self, file: Path) -> None:
        """It fills the fields, and dials nothing."""
        self._file = file
        self._filing.start(partial(load_settings, file))

    def save_profile(self, file: Path) -> None:
        if (draft := self._draft) is not None:
            self._file = file
            draft = draft.model_copy(update={"button": self._session.buttons})
            self._filing.start(partial(save_settings, draft, file))

    def _ask_for_profile(self, save: bool) -> None:
        title, act = (
            ("Save the profile", self.save_profile) if save else ("Load a profile", self.load_profile)
        )
        ask_for_files(self, title, _PROFILES, lambda files: act(files[0]), self._session.settings_file, save)

    def _filed(self, loaded: Settings | None) -> None:
        self._session.settings_file = file = self._file
        self.profile_note.say(f"Saved {file}" if loaded is None else f"Loaded {file}")
        if loaded is not None:
            self._profile = loaded
            self._session.set_buttons(loaded.button)
            self._fill(loaded)

    def _reconnected(self) -> None:
        self._profile, self._in_force = None, self._session.client.status.settings
        self._fill(self._in_force)

    def _fill(self, settings: Settings) -> None:
        values = flattened(settings.model_dump())
        for form in self._forms:
            form.show_values(values)
        self._source = settings.vicon.kind
        self._redraft()

    def _redraft(self) -> None:
        kind, source = (
            VEHICLES[self.vehicle.values()["vehicle"]],
            SOURCES[self.vicon.values()["vicon.source"]],
        )
        if source is not self._source and self.vicon.fields["vicon.port"].value() == self._source.port:
            self.vicon.show_values({"vicon.port": source.port})
        self._source = source
        if kind.kit is not self._kit:
            self.sightings.say("")
        self._kit, real = kind.kit, not kind.simulated
        self.vehicle.show_rows(lambda key: key in ("vehicle", *(each.key for each in kind.kit.fields)))
        self.vicon.show_rows(
            lambda key: key in ("vicon.source", "vicon.subject", *(each.key for each in source.fields))
        )
        changes: dict[str, Any] = {}
        for form in self._forms if real else (self.vehicle,):
            changes |= form.values()
        for section in self._lab_sections:
            section.setVisible(real)
        self.scan.setVisible(kind.kit.scan is not None)
        self.scan.setText(f"Scan for {kind.kit.name}s")
        self.connect_button.setText("Connect to real hardware" if real else "Start the simulator")
        set_tone(self.connect_button, "warn" if real else "primary")
        try:
            self._draft = (self._profile or self._in_force).changed(changes, "Cannot connect")
        except InputError as error:
            self._draft = None
            self.draft_note.say(str(error), "bad")
        else:
            self.draft_note.say(
                "" if self._draft == self._in_force else "These choices are not in force yet."
            )
        self._refresh()

    def _connect(self) -> None:
        if self._draft is not None:
            self._session.reconnect(self._draft)

    def _disconnect(self) -> None:
        self._session.reconnect(self._in_force.changed({"vehicle": "stock-sim"}))

    def _scan(self) -> None:
        if (scan := self._kit.scan) is not None:
            self._scanned = self._kit
            self._scanning.start(partial(scan.run, self._draft or self._in_force))
            self.sightings.say("Scanning…")
            self._refresh()

    def _show_sightings(self, seen: list[Found]) -> None:
        kit = self._scanned
        if kit.scan is not None:
            self.found[kit.scan.key].offer([each.value for each in seen])
        lines = "\n".join(each.description for each in seen)
        self.sightings.say(lines or f"No {kit.name} was found. Switch it on, and bring it closer.")
        self._refresh()

    def _scan_failed(self, message: str) -> None:
        self.sightings.say(message, "bad")
        self._refresh()

    def _refresh(self) -> None:
        session, settings = self._session, self._session.client.status.settings
        if settings is not self._in_force:  # Gains were edited.
            self._in_force = settings
            self._redraft()
            return
        kind, ended = settings.vehicle_kind, session.health is Health.ENDED
        self.kind.setText("NOTHING" if ended else "SIMULATION" if kind.simulated else "REAL HARDWARE")
        where = "" if kind.address is None else f", {kind.address(settings)}"
        if reason := session.refusal():
            self.state.say(session.client.ending or reason, "bad" if session.client.ending else "muted")
        else:
            self.state.say(f"{kind.title}{where}", "muted" if kind.simulated else "warn")
        self.frame_check.setVisible(not kind.simulated)
        self.disconnect_button.setVisible(not kind.simulated)
        self.subjects.offer([*dict.fromkeys(session.status.tracking.subjects)] or self.subjects.names)

        airborne = "Land first." if session.in_flight else None
        busy = airborne or (session.refusal() if session.closing or session.reconnecting else None)
        invalid = self.draft_note.text() if self._draft is None else None
        same = "These choices are in force already." if self._draft == settings and not ended else None
        self.connect_button.refuse(busy or invalid or same)
        self.disconnect_button.refuse(busy)
        self.save.refuse(invalid)
        self.scan.refuse(airborne or ("It is scanning." if self._scanning.running else None))
