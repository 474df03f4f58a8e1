"""The tick. Real flight, simulation, campaigns and replay all run this one."""

from controllers.laws.interface import Adaptation, Control
from controllers.records import NO_CHANNELS, Reference
from gcs.flight.launch import Launch
from gcs.flight.law import Law
from gcs.flight.navigator import Navigator
from gcs.flight.pilot import Pilot
from gcs.flight.proof import turned_marker
from gcs.flight.records import Beat, Event, Recorder, Setup, Tick
from gcs.flight.states import EXPERIMENT_STATES, FlightState
from gcs.flight.telemetry import Modes, pack, pack_poses
from gcs.injection.injector import Injected, Injector
from gcs.safety.checks import checks_for
from gcs.safety.checks.check import View
from gcs.safety.failsafes import failsafes_of
from gcs.safety.gate import Gate, Sending
from gcs.safety.hazards import Finding, Hazard, Response
from gcs.safety.situation import Situation
from gcs.safety.supervisor import Alarm, Supervisor
from gcs.settings.model import Settings
from hardware.rig import Rig

FLOOR_EFFECT = 0.05  # m; below this the floor may be pushing


class Flight:
    def __init__(self, setup: Setup, rig: Rig, recorder: Recorder) -> None:
        self.setup, self.settings, self.rig, self.recorder = setup, setup.settings, rig, recorder
        trial = setup.trial_start is not None
        self.navigator = Navigator(self.settings, setup.rules)
        self.supervisor = Supervisor(
            checks_for(self.settings, setup.rules, trial), failsafes_of(self.settings), self._announce_alarm
        )
        launch = Launch(
            setup,
            rig.vehicle,
            lambda hazard, advice: self.supervisor.report(Finding("launch", hazard, advice=advice)),
        )
        self.pilot = Pilot(setup, rig.vehicle, launch, self._announce_state)
        self.law = Law(self.settings, setup.limits, self.supervisor.report)
        self.injector = Injector(self.settings, not trial, setup.rules)
        self.gate = Gate(self.settings, setup.limits)
        self.injector.scale, self.l1 = setup.injection_scale, setup.l1
        self.pilot.preview = self.law.preview
        self.segment = self.segments = self.ticks = 0
        self.time = self.clock = 0.0
        self.frozen = False  # u_ad, after an oscillation
        self._control, self._injected = Control(NO_CHANNELS), Injected(NO_CHANNELS)

    def tick(self, beat: Beat) -> Tick:
        senses = self.rig.sense(beat.slot, beat.deadline)
        now = self.navigator.update(senses, self.pilot.phase)
        self.time, self.clock = now.time, senses.time
        reference = self._supervise(now, self.pilot.reference(now))
        adaptation = self._adaptation(now)
        control = self._control_law(now, reference, adaptation)
        injected = self._inject(control, now)
        sending = self.gate.admit(injected.command, self.pilot.phase, now.dt, self.pilot.launch.nudge)
        if sending is not Sending.NOTHING:
            self.rig.vehicle.send(self.gate.command if sending is Sending.COMMAND else None)
        tick = pack(
            now, self._modes(adaptation), reference, control, injected, self.gate.command, sending, beat
        )
        self.recorder.tick(tick, pack_poses(senses.earlier) if senses.earlier else ())
        self.ticks += 1
        return tick

    def retune(self, settings: Settings) -> None:
        self.law.retune(settings, self.pilot.phase.in_flight)
        self.settings, self.pilot.preview = settings, self.law.preview

    def stop_injecting(self, name: str | None = None) -> None:
        self.injector.stop(name)
        self.rig.disturb(self.injector.faults())

    def announce(self, kind: str, name: str, text: str, severity: Response = Response.NONE) -> None:
        self.recorder.event(Event(self.time, self.clock, kind, name, text, severity))

    def _supervise(self, now: Situation, reference: Reference) -> Reference:
        """Returns the reference, which the response may have changed."""
        pilot, phase = self.pilot, self.pilot.phase
        view = View(
            now,
            phase,
            pilot.phase_time,
            phase in pilot.steered,
            reference,
            self._control,
            self._injected.forcing,
            self.frozen,
            self.gate.recent,
            phase is FlightState.LAUNCHING and pilot.launch.nudge is not None,
            self._injected.delay > 0,
        )
        response = self.supervisor.review(view)
        self.frozen |= Hazard.OSCILLATION in self.supervisor.present
        pilot.respond(response, now)
        return reference if pilot.phase is phase else pilot.guidance.at(now.time)

    def _adaptation(self, now: Situation) -> Adaptation:
        phase = self.pilot.phase
        if not phase.in_flight or phase is FlightState.LAUNCHING:
            return Adaptation.GROUNDED
        if self.frozen:
            return Adaptation.FROZEN
        if phase is FlightState.BLIND_HOVER and phase not in self.pilot.steered:
            # σ̂ has the injection that has since stopped, and any commands that never arrived.
            return Adaptation.GROUNDED
        # Past a gap that can be bridged, an IMU is the only sensor left, and it is a fresh one.
        on_imu = now.senses.imu is not None and now.pose_gap > self.settings.safety.pose_gap
        learning = (now.trusted or on_imu) and phase in self.pilot.steered and now.height > FLOOR_EFFECT
        return Adaptation.RUNNING if learning else Adaptation.HELD

    def _control_law(self, now: Situation, reference: Reference, adaptation: Adaptation) -> Control:
        if preview := self.law.preview:
            reference = self.pilot.guidance.at(now.time + preview)
        self._control = self.law.update(
            now.state, reference, now.dt, self.l1, adaptation, self.pilot.phase.in_flight
        )
        if not (now.state.position.is_finite() and now.state.velocity.is_finite()):
            self.navigator.restart_estimate()
        return self._control

    def _inject(self, control: Control, now: Situation) -> Injected:
        for name in self.injector.expire(now.time):
            self.stop_injecting(name)
            self.announce("info", "injection_ended", f"Injection {name} has run its time")
        self._injected = injected = self.injector.apply(control.command, now.state, now.time)
        if injected.capped:
            self.supervisor.report(Finding("injection", Hazard.INJECTION_CAPPED))
        for name in injected.undefined:
            self.stop_injecting(name)
            self.supervisor.report(Finding("injection", Hazard.INJECTION_UNDEFINED))
        return injected

    def _modes(self, adaptation: Adaptation) -> Modes:
        pilot = self.pilot
        return Modes(
            int(pilot.phase),
            int(self.l1),
            int(adaptation),
            int(self.supervisor.response),
            int(pilot.on_path),
            self.segment,
            len(self.injector),
        )

    def _announce_state(self, phase: FlightState) -> None:
        if phase not in EXPERIMENT_STATES:
            self.segment = 0
            self.stop_injecting()
        self.announce("state", phase.name.lower(), phase.label)
        if phase is FlightState.CLIMBING and (turn := self.pilot.launch.marker_turn):
            self.navigator.marker_turn = turn
            _, (_, advice) = turned_marker(self.settings.vicon.marker_yaw_deg, turn)
            self.announce("info", "marker_turned", f"Allowing for a turned marker body. {advice}")

    def _announce_alarm(self, alarm: Alarm) -> None:
        text = alarm.text
        if alarm.hazard is Hazard.CONTROLLER_FAILED and not self.pilot.phase.in_flight:
            text = self.law.failure  # There is nothing to land.
        if self._injected.delay and alarm.response > Response.WARN:
            text = f"{text.removesuffix('.')}. The injected delay was {1000 * self._injected.delay:.0f} ms"
        self.announce("alarm", alarm.hazard.reason, text, alarm.response)
