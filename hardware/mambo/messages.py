"""The commands and events we use, laid out as pyparrot's tables give them.

pyparrot's own packing is not used: it prints on bad input and takes enums and strings for single bytes.
"""

import struct
from enum import Enum
from functools import cache
from typing import NamedTuple

_IDS = struct.Struct("<BBH")  # project, class, command
_FORMATS = {"u8": "B", "i8": "b", "u32": "I", "float": "f", "enum": "I", "string": ""}


class Command(Enum):
    FLAT_TRIM = "minidrone.Piloting.FlatTrim"
    TAKE_OFF = "minidrone.Piloting.TakeOff"
    PCMD = "minidrone.Piloting.PCMD"
    LAND = "minidrone.Piloting.Landing"
    EMERGENCY = "minidrone.Piloting.Emergency"
    MAX_CLIMB = "minidrone.SpeedSettings.MaxVerticalSpeed"
    MAX_YAW_RATE = "minidrone.SpeedSettings.MaxRotationSpeed"
    MAX_ALTITUDE = "minidrone.PilotingSettings.MaxAltitude"
    MAX_TILT = "minidrone.PilotingSettings.MaxTilt"
    BANKED_TURN = "minidrone.PilotingSettings.BankedTurn"
    AUTO_TAKE_OFF = "minidrone.Piloting.AutoTakeOffMode"
    CUT_OUT = "minidrone.Settings.CutOutMode"
    WHEELS = "minidrone.SpeedSettings.Wheels"
    PILOTING_MODE = "minidrone.PilotingSettings.PreferredPilotingMode"
    ALL_SETTINGS = "common.Settings.AllSettings"
    ALL_STATES = "common.Common.AllStates"
    DATE = "common.Common.CurrentDate"
    TIME = "common.Common.CurrentTime"


class Event(Enum):
    FLYING_STATE = "minidrone.PilotingState.FlyingStateChanged"
    ALERT = "minidrone.PilotingState.AlertStateChanged"
    MAX_CLIMB = "minidrone.SpeedSettingsState.MaxVerticalSpeedChanged"
    MAX_YAW_RATE = "minidrone.SpeedSettingsState.MaxRotationSpeedChanged"
    MAX_TILT = "minidrone.PilotingSettingsState.MaxTiltChanged"
    AUTO_TAKE_OFF = "minidrone.PilotingState.AutoTakeOffModeChanged"
    CUT_OUT = "minidrone.SettingsState.CutOutModeChanged"
    WHEELS = "minidrone.SpeedSettingsState.WheelsChanged"
    PILOTING_MODE = "minidrone.PilotingState.PilotingModeChanged"
    BATTERY = "common.CommonState.BatteryStateChanged"
    ALL_SETTINGS = "common.SettingsState.AllSettingsChanged"
    ALL_STATES = "common.CommonState.AllStatesChanged"
    DISCONNECTION = "common.NetworkEvent.Disconnection"


class _Layout(NamedTuple):
    ids: bytes
    numbers: struct.Struct


class Tables:
    def __init__(self) -> None:
        from pyparrot.commandsandsensors.DroneCommandParser import DroneCommandParser

        parser = DroneCommandParser()  # its files hold the sensor tables too

        def layout(message: Command | Event) -> _Layout:
            project, group, name = message.value.split(".")
            groups = getattr(parser, f"{project}_commands").project.myclass
            entry = next(c for g in groups if g["name"] == group for c in g.cmd if c["name"] == name)
            formats = "".join(_FORMATS[argument["type"]] for argument in entry.get_elements("arg"))
            ids = parser.get_command_tuple(project, group, name)
            return _Layout(_IDS.pack(*ids), struct.Struct("<" + formats))

        self._commands = {command: layout(command) for command in Command}
        layouts = {event: layout(event) for event in Event}
        self._events = {ids: (event, numbers) for event, (ids, numbers) in layouts.items()}

    def encode(self, command: Command, *numbers: float) -> bytes:
        layout = self._commands[command]
        return layout.ids + layout.numbers.pack(*numbers)

    def encode_text(self, command: Command, text: str) -> bytes:
        return self.encode(command) + text.encode("ascii") + b"\0"

    def decode(self, payload: bytes) -> tuple[Event, float] | None:
        """An event and its first argument (0 without one), or None if it is unknown or cut short."""
        if (known := self._events.get(payload[: _IDS.size])) is None:
            return None
        event, numbers = known
        if len(payload) < _IDS.size + numbers.size:
            return None
        return event, numbers.unpack_from(payload, _IDS.size)[0] if numbers.size else 0


@cache
def tables() -> Tables:
    """The first call parses XML for about 0.1 s."""
    return Tables()
