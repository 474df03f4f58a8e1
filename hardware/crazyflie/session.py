"""The conversation with a Crazyflie: packets in and packets out, with no I/O or clock.

It can be pickled, so a process that replaces another goes on where that one stopped.
"""

import math
from dataclasses import replace

from controllers.records import PERIOD, Channels
from hardware.crazyflie import packets
from hardware.crazyflie.battery import Battery
from hardware.crazyflie.helm import Duty, Helm
from hardware.crazyflie.onboard import PROFILES, Info
from hardware.crazyflie.parameters import OnboardParameters
from hardware.crazyflie.settings import CrazyflieSettings
from hardware.crazyflie.telemetry import PACKET_RATE, Telemetry
from hardware.ports import VOLTAGE, FlyingState, VehicleStatus

# Seconds between packets. Together they stay under the 300 a second that a radio is sure to carry.
IDLE_PERIOD = 0.02  # setpoints, while the loop sends no commands; otherwise there is one for each tick
POLL_PERIOD = 0.05
QUESTION_PERIOD, QUESTION_PERIOD_FLYING = 0.0045, 0.025  # about parameters and log variables


class Session:
    def __init__(self, settings: CrazyflieSettings) -> None:
        self._profile = settings.profile
        self.helm, self.battery = Helm(settings.build, settings.mass), Battery(settings.build.low_volts)
        self.parameters = OnboardParameters(settings.build)
        self.telemetry = Telemetry(settings.log, PACKET_RATE / (2 if "/250K/" in settings.uri else 1))
        self.heard_at = -math.inf  # when the supervisor last answered, which proves both directions
        self.too_old = ""  # what to do about its firmware, if anything
        self._understood = self._greeted = self._commanded = False
        self._poll_at = self._idle_at = self._slot_at = self._ask_at = -math.inf

    def reconnect(self) -> None:
        """It may have been restarted, or be another. It gets no thrust until it has said how it is."""
        self._understood, self._greeted, self._poll_at = False, False, -math.inf
        if self.helm.duty is Duty.ARM:  # What it confirmed may no longer hold.
            self.helm.held_back = True
            self.parameters.prepare()

    def command(self, command: Channels | None, now: float) -> None:
        self.helm.send(command, now)
        self._commanded = self.helm.duty is Duty.FLY

    def take_off(self, now: float) -> None:
        if self.helm.duty is Duty.REST and not self._objection():
            self.helm.take_off(now, held_back=True)
            if self.helm.held_back:
                self.parameters.prepare()

    def land(self, now: float) -> None:
        self.helm.land(now)

    def emergency(self, now: float) -> None:
        self.helm.emergency(now)
        self._idle_at = -math.inf

    def hear(self, packet: bytes, now: float) -> None:
        if packet.startswith(packets.ASK_PROTOCOL) and len(packet) > 2:
            self._check_protocol(packet[2], now)
        elif not self._understood:  # Whatever comes before that answer was meant for an earlier connection.
            return
        elif packet.startswith(packets.INFO) and len(packet) > 2:
            self.heard_at, self._greeted = now, True
            self.helm.hear(Info(int.from_bytes(packet[2:4], "little")), now)
        else:
            self.parameters.hear(packet)
            if (volts := self.telemetry.hear(packet, now).get(VOLTAGE)) is not None:
                self.battery.measure(volts, now, self._flying)

    def due(self, now: float) -> list[bytes]:
        """What to send now, the most urgent first."""
        helm, due = self.helm, []
        self._follow_parameters(now)
        if self._greeted or helm.duty is Duty.STOP:
            if now >= self._idle_at or (self._commanded and now >= self._slot_at):
                # A late tick may be followed closely by the next, but there are never more than 200 a second.
                self._slot_at = max(self._slot_at, now - PERIOD) + PERIOD
                self._idle_at, self._commanded = now + IDLE_PERIOD, False
                if (setpoint := helm.setpoint(now)) is not None:
                    due.append(packets.encode(setpoint))
            due += [packets.REQUESTS[request] for request in helm.requests(now)]
        if now >= self._poll_at:
            self._poll_at = now + POLL_PERIOD
            due.append(packets.ASK_INFO if self._understood else packets.ASK_PROTOCOL)
        if self._greeted and now >= self._ask_at and (question := self._question(now)):
            self._ask_at = now + (QUESTION_PERIOD_FLYING if self._flying else QUESTION_PERIOD)
            due.append(question)
        helm.advance(now)
        return due

    def status(self) -> VehicleStatus:
        """What the vehicle last said. The link's own condition, and the ages, are left to the caller."""
        (flying, message), percent = self.helm.condition(), self.battery.percent
        status = VehicleStatus(
            message=message,
            flying=flying,
            battery=None if percent is None else round(percent),
            unacknowledged=self.helm.duty is Duty.STOP,
            volts=self.battery.volts and round(self.battery.volts, 2),
            warnings=(
                *filter(None, [self.helm.failure]),
                *self.parameters.warnings,
                *self.telemetry.warnings,
            ),
            changes=self.parameters.changes,
        )
        if flying is FlyingState.LANDED and (problem := self._objection()):
            return replace(status, flying=FlyingState.INIT, message=problem)
        return status

    def _follow_parameters(self, now: float) -> None:
        helm, parameters = self.helm, self.parameters
        if not helm.held_back:
            parameters.abandon()
        elif parameters.refusal:
            helm.give_up(parameters.refusal, now)
        elif parameters.confirmed:
            helm.held_back = False

    def _question(self, now: float) -> bytes | None:
        """No parameter is touched until the vehicle itself says that it is down."""
        down = not self._flying and (self.helm.duty is Duty.REST or self.helm.held_back)
        return (self.parameters.request(now) if down else None) or self.telemetry.request(now)

    def _objection(self) -> str:
        return self._wrong_profile() or (
            "" if self.parameters.known else "Reading the Crazyflie's parameters."
        )

    def _check_protocol(self, version: int, now: float) -> None:
        if version < packets.LEAST_PROTOCOL:
            self.too_old = (
                f"The Crazyflie speaks protocol {version}, and {packets.LEAST_PROTOCOL} is needed. "
                "Update its firmware to 2026.04 or later, with Bitcraze's cfclient."
            )
        elif not self._understood:
            self.too_old, self._understood, self._poll_at = "", True, now

    @property
    def _flying(self) -> bool:
        return self.helm.duty is Duty.FLY or bool((self.helm.info or 0) & Info.FLYING)

    def _wrong_profile(self) -> str:
        """The same counts give each model another thrust. Only a Brushless can be told, since it must be armed."""
        if self.helm.info is None:
            return ""
        arms_itself = Info.ARMS_ITSELF in self.helm.info
        if arms_itself == PROFILES[self._profile].arms_itself:
            return ""
        names = " or ".join(f'"{name}"' for name, each in PROFILES.items() if each.arms_itself == arms_itself)
        return (
            f"This looks like a {'brushed' if arms_itself else 'Brushless'} Crazyflie, but crazyflie.profile is "
            f'"{self._profile}", so its thrust would be wrong. Set it to {names}, and check crazyflie.mass.'
        )
