"""The protocol of one connection, with no I/O of its own: frames and the time go in, frames come out."""

from collections import Counter, deque
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from controllers.sticks import Sticks
from hardware.mambo.memory import MODES, Memory
from hardware.mambo.messages import Command, Event, tables
from hardware.mambo.pacing import Pacer
from hardware.mambo.settings import MamboSettings
from hardware.mambo.transport import Channel, Frame, FrameType, LinkError, Medium
from hardware.ports import FlyingState

PROBES_PER_TIMEOUT = 3  # piloting commands are never acknowledged, so something else must prove the uplink
REFRESH_PERIOD = 5.0  # s; states are sent only when they change, and that one report can be lost
ANSWER_WAIT = 2.0  # s without an event of use, after which a start-up question is asked again
STEP_LIMIT = 10.0  # s for one step of the start-up
STALE_AFTER = 2  # link time-outs of silence, after which a new connection is sought
STOP_TIME = 5.0  # s for which a stop is repeated on a silent connection, if a new one needs it to end
TAKE_OFF_PERIOD, TAKE_OFF_SENDS = 1.0, 3  # s, and how often in all, while the state does not change
REPEAT_WINDOW = 10  # a sequence number at most this far behind is a repeat
_ACKED_ON = {Channel.COMMAND: Channel.COMMAND_ACK, Channel.EMERGENCY: Channel.EMERGENCY_ACK}


class _Request(NamedTuple):
    command: Command
    payload: bytes
    answers: frozenset[Event] = frozenset()


@dataclass(slots=True)
class _Unacknowledged:
    command: Command
    frame: Frame
    due: float
    echo: bool = False  # a frame that the vehicle has had before


class Session:
    def __init__(
        self, settings: MamboSettings, medium: Medium, memory: Memory, pacer: Pacer, now: float
    ) -> None:
        self._settings, self._medium, self._memory, self._pacer = settings, medium, memory, pacer
        self._tables = tables()
        self._opened_at = self._answering_at = self._event_at = self._refreshed_at = now
        self._sent: Counter[Channel] = Counter()
        self._received: dict[Channel, int] = {}
        self._replies: list[Frame] = []
        self._orders: deque[Command] = deque()
        self._latest_stop: Command | None = None
        self._stop_since = self._took_off_at = now
        self._take_offs = 0  # sent, and not yet seen to have any effect
        self._switched_off = False
        self.trouble = ""  # why it stopped being up, until it is up again
        self._start_up(now, self._settings_steps())

    def is_up(self, now: float) -> bool:
        return self._started and not self._is_silent(now)

    def is_stale(self, now: float) -> bool:
        return now - self._alive_at > STALE_AFTER * self._settings.link_timeout

    def renew(self, now: float) -> None:
        """The vehicle has begun a new session. Our numbering runs on, as old frames may still reach it."""
        self._opened_at = self._event_at = now
        self._received.clear()
        self._start_up(now, self._settings_steps())

    def order(self, command: Command, now: float) -> None:
        """Queue a flat trim or a take-off. It is dropped rather than left to surprise someone later."""
        if self.is_up(now) and self._memory.stop is None and command not in self._orders:
            self._orders.append(command)

    def receive(self, frame: Frame, now: float) -> None:
        self._watch(now)
        self._memory.heard_at = now
        if frame.channel is Channel.PING:
            self._replies.append(self._frame(FrameType.DATA, Channel.PONG, frame.payload))
        elif frame.channel in (Channel.EVENT, Channel.TELEMETRY):
            if frame.type == FrameType.DATA_WITH_ACK:
                self._replies.append(self._frame(FrameType.ACK, Channel.EVENT_ACK, bytes([frame.sequence])))
            if self._is_new(frame):
                if self._asked and frame.channel is Channel.EVENT:
                    self._answering_at = now
                self._on_event(frame.payload, now)
        elif frame.type == FrameType.ACK and len(frame.payload) == 1:
            self._on_ack(frame, now)

    def service(self, now: float) -> list[Frame]:
        """The frames due now, most urgent first. Raises LinkError when the connection is past saving."""
        self._watch(now)
        self._check_alive(now)
        frames = self._acknowledged_frames(now)
        if now >= self._pacer.due:
            frames.append(self._pcmd(now))
        frames += self._replies
        self._replies.clear()
        return frames

    @property
    def due(self) -> float:
        """When `service` should next be called, if nothing happens sooner."""
        return min(self._pacer.due, self._unacknowledged.due) if self._unacknowledged else self._pacer.due

    def diagnosis(self, now: float) -> str:
        """Which direction is silent, and why that might be."""
        # Sound acknowledgements are already a third of the time-out apart.
        if self._memory.heard_at - self._acked_at > 0.6 * self._settings.link_timeout:
            return (
                "Uplink dead: the Mambo is heard, but does not acknowledge commands. Likely causes: "
                "another app has control, or there is interference."
            )
        return (
            f"Downlink dead, or both directions: no answer from the Mambo for {now - self._acked_at:.1f} s. "
            f"Likely causes: {self._medium.silence_causes}."
        )

    @property
    def _acked_at(self) -> float:
        return max(self._memory.acked_at, self._opened_at)

    @property
    def _alive_at(self) -> float:
        # Start-up answers come one for each of our acknowledgements, so they prove the uplink too.
        return max(self._acked_at, self._answering_at)

    def _is_silent(self, now: float) -> bool:
        # An acknowledgement needs both directions, so its age covers both.
        return now - self._acked_at > self._settings.link_timeout

    def _watch(self, now: float) -> None:
        if self._started and self._is_silent(now):
            self.trouble = self.diagnosis(now)
            self._start_up(now, [])  # On the same connection, the vehicle still has its settings.

    def _check_alive(self, now: float) -> None:
        if self._switched_off:
            raise LinkError("The Mambo ended the connection: it is being switched off or reset.")
        if self._needs_uplink(now):
            return
        if self.is_stale(now):
            if not self._medium.renewable:
                raise LinkError(self.diagnosis(now))
            self._step_since = now
        elif not self._started and now - self._step_since > min(STEP_LIMIT, self._settings.connect_timeout):
            raise LinkError(
                "The Mambo acknowledges commands but has not reported its limits and state. Restart it."
            )

    def _needs_uplink(self, now: float) -> bool:
        """Silence does not prove that we go unheard, and a new connection takes seconds."""
        if stop := self._memory.stop:
            unsent = not (self._unacknowledged and self._unacknowledged.command is stop)
            return unsent or now - self._stop_since < STOP_TIME
        return self._memory.flying.airborne or self._take_offs > 0

    def _start_up(self, now: float, first: list[_Request]) -> None:
        """Forget every order but a stop, and begin the exchange."""
        self._started, self._step_since = False, now
        self._unacknowledged: _Unacknowledged | None = None
        self._echo: Frame | None = None
        self._orders.clear()
        self._take_offs = self._take_offs and TAKE_OFF_SENDS
        self._answers: set[Event] = set()
        self._asked = False
        states = self._plain(Command.ALL_STATES)._replace(answers=frozenset({Event.ALL_STATES}))
        # The date is last so that the link comes up with a fresh acknowledgement.
        self._steps = deque([*first, states, self._clock(Command.DATE)])

    def _settings_steps(self) -> list[_Request]:
        """AllSettings reads the limits back."""
        s = self._settings
        values = {
            Command.MAX_TILT: s.max_tilt_deg,
            Command.MAX_CLIMB: s.max_climb,
            Command.MAX_YAW_RATE: s.max_yaw_rate_deg,
            Command.MAX_ALTITUDE: s.max_altitude,
            Command.BANKED_TURN: 0,  # or yaw would be mixed into tilt
        } | {mode.command: mode.wanted for mode in MODES.values()}
        answers = frozenset({Event.ALL_SETTINGS, Event.MAX_TILT, Event.MAX_CLIMB, Event.MAX_YAW_RATE})
        return [
            self._clock(Command.DATE),
            self._clock(Command.TIME),
            *(_Request(command, self._tables.encode(command, value)) for command, value in values.items()),
            self._plain(Command.ALL_SETTINGS)._replace(answers=answers),
        ]

    def _acknowledged_frames(self, now: float) -> list[Frame]:
        """One command awaits its acknowledgement at a time. A stop takes its place, with a new number."""
        waiting, stop = self._unacknowledged, self._memory.stop
        if stop and not (waiting and waiting.command is stop):
            self._orders.clear()
            self._latest_stop, self._stop_since, self._take_offs = stop, now, 0
            waiting = self._begin(self._plain(stop), now)
        elif not waiting:
            request = self._next_request(now)
            waiting = self._begin(request, now) if request else self._probe(now)
        elif waiting.echo and now >= waiting.due:
            waiting = self._begin(self._clock(Command.DATE), now)  # in case this firmware ignores repeats
        if not waiting or now < waiting.due:
            return []
        urgent = waiting.command is Command.EMERGENCY
        waiting.due = now + (self._medium.emergency_resend if urgent else self._medium.resend)
        return [waiting.frame]

    def _begin(self, request: _Request, now: float) -> _Unacknowledged:
        urgent = request.command is Command.EMERGENCY
        channel = self._medium.emergency_channel if urgent else Channel.COMMAND
        frame = self._frame(FrameType.DATA_WITH_ACK, channel, request.payload)
        self._unacknowledged, self._echo = _Unacknowledged(request.command, frame, now), None
        return self._unacknowledged

    def _next_request(self, now: float) -> _Request | None:
        if self._asked and self._steps[0].answers <= self._answers:
            self._steps.popleft()
            self._asked, self._step_since = False, now
            if not self._steps:
                self._started, self.trouble, self._refreshed_at = True, "", now
        if self._steps and (not self._asked or now - self._event_at > ANSWER_WAIT):
            self._event_at = now
            return self._steps[0]
        if 0 < self._take_offs < TAKE_OFF_SENDS and now - self._took_off_at > TAKE_OFF_PERIOD:
            self.order(Command.TAKE_OFF, now)
        if not self._orders:
            return None
        if self._orders[0] is Command.TAKE_OFF:
            self._latest_stop, self._took_off_at = None, now
            self._take_offs = self._take_offs % TAKE_OFF_SENDS + 1
        return self._plain(self._orders.popleft())

    def _probe(self, now: float) -> _Unacknowledged | None:
        """The least that proves the uplink: the last frame again, which is acknowledged but not acted on."""
        # A new probe is answered by an event, which would slow a start-up that is already waiting for events.
        if now - self._alive_at < self._settings.link_timeout / (PROBES_PER_TIMEOUT if self._started else 1):
            return None
        cruising = self._memory.flying in (FlyingState.HOVERING, FlyingState.FLYING) and not self._latest_stop
        if self._started and not cruising and now - self._refreshed_at > REFRESH_PERIOD:
            self._refreshed_at = now
            return self._begin(self._plain(Command.ALL_STATES), now)
        if self._echo is None:
            return self._begin(self._clock(Command.DATE), now)
        self._unacknowledged = _Unacknowledged(Command.DATE, self._echo, now, echo=True)
        return self._unacknowledged

    def _on_ack(self, frame: Frame, now: float) -> None:
        self._memory.acked_at = now
        if not (waiting := self._unacknowledged):
            return
        if (frame.channel, frame.payload[0]) == (_ACKED_ON[waiting.frame.channel], waiting.frame.sequence):
            self._unacknowledged = None
            self._echo = waiting.frame if waiting.command is Command.DATE else None
            if waiting.command is self._memory.stop:
                self._memory.stop = None
            elif self._steps and waiting.command is self._steps[0].command:
                self._asked = True

    def _on_event(self, payload: bytes, now: float) -> None:
        if (decoded := self._tables.decode(payload)) is None or not self._memory.note(*decoded, now):
            return
        event = decoded[0]
        self._answers.add(event)
        self._event_at = now
        if event is Event.DISCONNECTION:
            self._switched_off = True
        elif event is Event.FLYING_STATE and self._memory.flying is not FlyingState.LANDED:
            self._take_offs = 0
            if self._memory.flying is FlyingState.TAKING_OFF and self._latest_stop:
                # A take-off that was already in the air may have arrived after the stop.
                self._memory.demand(self._latest_stop)

    def _is_new(self, frame: Frame) -> bool:
        last = self._received.get(frame.channel)
        if last is not None and (last - frame.sequence) % 256 <= REPEAT_WINDOW:
            return False
        self._received[frame.channel] = frame.sequence
        return True

    def _pcmd(self, now: float) -> Frame:
        command = self._pacer.take(now)
        if command is not None and self._started:
            flag, sticks = 1, self._memory.limits.to_sticks(command)
        else:
            flag, sticks = 0, Sticks()
        # The timestamp stays zero, which is the form known to fly.
        return self._frame(FrameType.DATA, Channel.PCMD, self._tables.encode(Command.PCMD, flag, *sticks, 0))

    def _plain(self, command: Command) -> _Request:
        return _Request(command, self._tables.encode(command))

    def _clock(self, command: Command) -> _Request:
        pattern = "%Y-%m-%d" if command is Command.DATE else "T%H%M%S%z"
        text = datetime.now().astimezone().strftime(pattern)
        return _Request(command, self._tables.encode_text(command, text))

    def _frame(self, kind: FrameType, channel: Channel, payload: bytes) -> Frame:
        self._sent[channel] += 1
        return Frame(kind, channel, self._sent[channel] % 256, payload)
