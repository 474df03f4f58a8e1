"""Carries the pad's commands to a station, as an operator's requests."""

import contextlib
import math
import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from controllers.geometry import ZERO, Vec3
from gcs.errors import InputError
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.runtime.bindings import MOVES, REPEAT, Binding, GamepadStatus, Thumbs
from gcs.runtime.program import CONTINUE
from gcs.runtime.station import Station
from gcs.safety.hazards import Hazard, Response
from gcs.safety.preflight import point_problems
from gcs.settings.model import Settings
from hardware.gamepad.feed import SWITCH, Pad, read_gamepads

SOURCE = "gamepad"  # of its actions, in the log
STEP = 0.1  # m
LONGEST_LEAD = 0.35  # m that a held stick may take the hold point ahead of the reference
GLOW = 0.15  # s for which a tap stays lit
IN_HAND_TIME = 60.0  # s after the last command, until an unattended flight lands


def gamepad_for(
    station: Station, delay: float = 0.0, takes_over: bool = False
) -> AbstractContextManager[None]:
    """With `takes_over`, a program that the pad has broken into leaves the landing to the pad."""
    if switch := _switched_off(station.flight.settings):
        station.gamepad = GamepadStatus(problem=f"Switched off by {switch}.")
        return contextlib.nullcontext()
    return read_gamepads(_Operator(station, takes_over).hear, delay)


def gamepad_stop(settings: Settings, stop: Callable[[], None]) -> AbstractContextManager[None]:
    """STOP alone, for a landing without a station."""
    down = False

    def hear(pads: list[Pad], problem: str) -> None:
        nonlocal down
        before, down = down, any(pad.held & Binding.STOP.buttons for pad in pads)
        if down and not before:
            stop()

    return contextlib.nullcontext() if _switched_off(settings) else read_gamepads(hear)


def _switched_off(settings: Settings) -> str:
    """By what, if it is."""
    if os.environ.get(SWITCH, "").lower() == "off":
        return SWITCH
    return "" if settings.gamepad.enabled else "gamepad.enabled"


class _Operator:
    def __init__(self, station: Station, takes_over: bool) -> None:
        self._station, self._takes_over = station, takes_over
        self._thumbs: dict[int, Thumbs] = {}
        self._seen: dict[str, float] = {}  # when each button was last down
        self._held: frozenset[str] = frozenset()
        self._lost = False
        self._asked, self._asked_at = ZERO, -math.inf  # the last hold point
        self._objection, self._objected_at = "", -math.inf

    def hear(self, pads: list[Pad], problem: str) -> None:
        station, now, before = self._station, time.monotonic(), self._thumbs
        self._thumbs = {pad.number: before.get(pad.number) or Thumbs(now) for pad in pads}
        for pad in pads:
            commands = self._thumbs[pad.number].commands(pad.held, now)
            # Raised when too many requests are waiting, which never keeps out a STOP.
            with contextlib.suppress(InputError):
                self._obey(commands, now)
            if pad.number not in before:
                self._lost = False
                self._tell(f"Gamepad ready: {pad.name}. {Binding.STOP.place} is STOP.")
        flying = station.flight.pilot.phase.in_flight
        self._lost &= flying
        if before.keys() - self._thumbs.keys():
            self._lost, station.in_hand_until = flying, -math.inf
            if flying:
                with contextlib.suppress(InputError):
                    station.report(Hazard.GAMEPAD_LOST)
            else:
                self._tell("Gamepad unplugged")
        if problem and problem != station.gamepad.problem:
            self._tell(problem)
        held = frozenset(button for pad in pads for button in pad.held)
        self._seen |= dict.fromkeys(held | self._held, now)
        self._held, lit = held, frozenset(button for button, seen in self._seen.items() if now - seen < GLOW)
        station.gamepad = GamepadStatus(tuple(pad.name for pad in pads), lit, problem, self._lost)

    def _obey(self, commands: list[Binding], now: float) -> None:
        station = self._station
        requests = [self._request(each) for each in commands if each not in MOVES]
        if ways := [Vec3(*MOVES[each]) for each in commands if each in MOVES]:
            requests.append(self._move(sum(ways, ZERO), now))
        for request in filter(None, requests):
            if self._takes_over:
                self._take_over(request)
            station.submit(request, SOURCE)

    def _take_over(self, request: r.Request) -> None:
        station = self._station
        if station.in_hand_until < station.latest.clock and not isinstance(request, r.Stop | r.Land):
            self._tell(
                f"The gamepad is taking over. {Binding.LAND.place} lands, and so do {IN_HAND_TIME:g} s of no command."
            )
        station.in_hand_until = station.latest.clock + IN_HAND_TIME

    def _request(self, command: Binding) -> r.Request | None:
        flight, chosen = self._station.flight, self._station.chosen
        match command:
            case Binding.STOP:
                return r.Stop()
            case Binding.LAND:
                return r.Land()
            case Binding.RECOVER:
                return r.Recover()
            case Binding.HOLD:
                return r.Hold()
            case Binding.TAKE_OFF:
                return r.TakeOff()
            case Binding.L1:
                return r.SetL1(on=not flight.l1)
            case Binding.GO_ON:
                self._go_on()
                return None
        if chosen is None:
            self._object("No injection has been chosen for the gamepad.")
            return None
        if chosen.name in flight.injector.names:
            return r.StopInjecting(name=chosen.name)
        return r.Inject(injection=chosen)

    def _go_on(self) -> None:
        """On the floor that would start the motors, which no single button may."""
        station = self._station
        waiting = station.program is not None and station.program.progress.waiting
        if not station.flight.pilot.phase.in_flight:
            if waiting:
                self._object(f"To go on, take off first: {Binding.TAKE_OFF.place}.")
        elif waiting:
            station.answer = CONTINUE
        else:
            self._object("Nothing is waiting to go on.")

    def _move(self, way: Vec3, now: float) -> r.GoTo | None:
        """Only an ordinary hold can be moved, so that a brushed stick never breaks into a lap."""
        flight = self._station.flight
        guidance = flight.pilot.guidance
        if flight.pilot.phase is not FlightState.HOLDING or (rest := guidance.rest) is None:
            if flight.pilot.phase.in_flight:
                self._object(f"The hold point moves only while holding: press {Binding.HOLD.place}.")
            return None
        # The loop may not have had the last step yet.
        start = self._asked if now - self._asked_at < REPEAT / 3 else rest
        point, here = start.plus(way, STEP), guidance.at(flight.time).position
        if problems := point_problems(point, flight.settings):
            self._object(" ".join(problems))
            return None
        if (point - here).norm() > max(LONGEST_LEAD, (start - here).norm()):
            return None  # Letting go must stop it soon.
        self._asked, self._asked_at = point, now
        return r.GoTo(position=(point.x, point.y, point.z))

    def _object(self, text: str) -> None:
        """Once, however long the stick is held."""
        now = time.monotonic()
        if text != self._objection or now - self._objected_at > 1.0:
            self._station.flight.announce("refused", SOURCE, text, Response.WARN)
        self._objection, self._objected_at = text, now

    def _tell(self, text: str) -> None:
        self._station.flight.announce("info", SOURCE, text)
