"""The tick. Real flight, simulation, campaigns and replay all run this one."""

import math
from dataclasses import replace

from controllers.geometry import ZERO
from controllers.laws.interface import GROUNDED, HELD, RUNNING, Adaptation, Control
from controllers.records import NO_CHANNELS, Channels, Reference
from gcs.flight.launch import Launch
from gcs.flight.law import Law
from gcs.flight.navigator import Navigator
from gcs.flight.pilot import Pilot
from gcs.flight.records import Beat, Event, Recorder, Setup, Tick
from gcs.flight.response_check import marker_correction
from gcs.flight.states import EXPERIMENT_STATES, FlightState
from gcs.flight.telemetry import pack, pack_poses
from gcs.flight.yaw_doublet import YawDoublet
from gcs.injection.injector import Injected, Injector
from gcs.levels import level_of
from gcs.levels.rules import Rules
from gcs.safety.checks import checks_for
from gcs.safety.checks.check import View
from gcs.safety.failsafes import failsafes_of
from gcs.safety.gate import Gate
from gcs.safety.hazards import Finding, Hazard, Response
from gcs.safety.phases import AUTO_LANDING, BY_EXPERIMENT, BY_RECOVERY, CLIMBING, LAUNCHING
from gcs.safety.situation import FLOOR_EFFECT, Situation
from gcs.safety.supervisor import Alarm, Supervisor
from gcs.settings.model import Settings
from hardware.rig import PhysicalFaults, Rig


class Flight:
    def __init__(self, setup: Setup, rig: Rig, recorder: Recorder) -> None:
        self.setup, self.settings, self.rig, self.recorder = setup, setup.settings, rig, recorder
        settings, trial = setup.settings, setup.trial_start is not None
        self._failsafes, self._recovery = (
            failsafes_of(settings),
            level_of(settings).recovery(settings, setup.limits),
        )
        self.navigator = Navigator(settings, setup.rules, self._recovery.reckoning)
        self.supervisor = Supervisor(
            checks_for(settings, setup.rules, trial), self._failsafes, self._on_alarm
        )
        self.pilot = Pilot(
            setup, rig.vehicle, Launch(setup, rig.vehicle, self.supervisor.report), self._on_state
        )
        self.law = Law(settings, setup.limits, self.supervisor.report, setup.model, self._reference_in)
        self.injector = Injector(settings, not trial, setup.rules)
        self.gate = Gate(settings, setup.limits)
        self.injector.scale, self.l1 = setup.injection_scale, setup.l1
        self.segment = self.segments = self.ticks = 0
        self.time = self.clock = 0.0
        self.arm = self._named = ""
        self._doublet = YawDoublet() if setup.rules >= Rules.THIRD and not trial else None
        self._control, self._injected = Control(NO_CHANNELS), Injected(NO_CHANNELS)
        self._faults, self._undisturbed = PhysicalFaults(), ZERO
        self._brief_pilot()

    def tick(self, beat: Beat) -> Tick:
        senses = self.rig.sense(beat.slot, beat.deadline)
        now = self.navigator.update(senses, self.pilot.phase, self.gate.in_force)
        self.time, self.clock = now.time, senses.time
        view = self._supervise(now, self.pilot.reference(now))
        adaptation = self._adaptation(now)
        control = self._control_law(view, adaptation)
        injected = self._inject(control, now)
        sending = self.gate.admit(self._command(view, injected.command), now.dt)
        if sending:
            self.rig.vehicle.send(self.gate.in_force)
        modes, flown_by = self._modes(adaptation), int(self.pilot.flown_by)
        tick = pack(now, modes, flown_by, view.reference, control, injected, self.gate.command, sending, beat)
        self.recorder.tick(tick, pack_poses(senses.earlier) if senses.earlier else ())
        self.ticks += 1
        return tick

    def retune(self, settings: Settings) -> None:
        self.law.retune(settings, self.pilot.phase.in_flight)
        self.settings = settings
        self._brief_pilot()

    def name_arm(self, arm: str) -> None:
        """Tell the plots what to call the experiment: this arm, or else its controller. Plain L1 has no name."""
        self.arm = arm
        name = arm or f"{self.settings.switch_name} {'on' if self.l1 else 'off'}"
        if (named := "" if name in ("L1 on", "L1 off") else name) != self._named:
            self._named = named
            self.announce("arm", named, f"Flying as {name}")

    def stop_injecting(self, name: str | None = None) -> None:
        self.injector.stop(name)
        self.disturb()

    def disturb(self) -> None:
        """Have a simulator stage the physical faults that are being injected."""
        faults, reckoning, none = self.injector.faults(), self._recovery.reckoning, PhysicalFaults()
        if self._faults == none:
            self._undisturbed = reckoning.disturbance
        elif faults == none:  # Without poses it would go on allowing for them.
            reckoning.disturbance = self._undisturbed
        self._faults = faults
        self.rig.disturb(faults)

    def announce(self, kind: str, name: str, text: str, severity: Response = Response.NONE) -> None:
        self.recorder.event(Event(self.time, self.clock, kind, name, text, severity))

    def _reference_in(self, seconds: float) -> Reference:
        return self.pilot.guidance.at(self.time + seconds)

    def _brief_pilot(self) -> None:
        self.pilot.preview, self.pilot.plugin = self.law.preview, self.law.needs_recovery_to_land

    def _supervise(self, now: Situation, reference: Reference) -> View:
        """The view that it returns is that after the response."""
        pilot = self.pilot
        view = View(
            now,
            pilot.phase,
            pilot.phase_time,
            pilot.flown_by,
            reference,
            self._control,
            self._injected,
            self.gate.recent,
            self._recovery.braking,
        )
        response = self.supervisor.review(view)
        for hazard in self.supervisor.present:  # Not only when it is new: a lost link lifts the distrust.
            if distrust := self._failsafes.distrusts.get(hazard):
                self.navigator.distrust(distrust, self.supervisor.alarms[hazard].finding.age)
        pilot.respond(response, now)
        if view.phase is LAUNCHING and (check := pilot.launch.check) is not None:
            self.navigator.allow_for(check.turned, check.scale)
        if (response and response > Response.WARN) or pilot.phase is not view.phase:
            self._follow_pilot(view)
        view.reference = self._with_doublet(view, view.reference)
        return view

    def _follow_pilot(self, view: View) -> None:
        pilot = self.pilot
        view.phase, view.flown_by, view.reference = pilot.phase, pilot.flown_by, pilot.guidance.at(self.time)

    def _with_doublet(self, view: View, reference: Reference) -> Reference:
        turn = self._doublet.offset(view.now) if self._doublet and view.steered else 0.0
        return replace(reference, yaw=reference.yaw + turn) if turn else reference

    def _adaptation(self, now: Situation) -> Adaptation:
        if self.pilot.flown_by is not BY_EXPERIMENT:  # Its commands go nowhere.
            return HELD if self.pilot.phase is AUTO_LANDING else GROUNDED
        return RUNNING if now.trusted and now.height > FLOOR_EFFECT else HELD

    def _control_law(self, view: View, adaptation: Adaptation) -> Control:
        """The experiment's. It runs in every tick, whoever flies."""
        now, reference = view.now, view.reference
        if preview := self.law.preview:
            reference = self._with_doublet(view, self.pilot.guidance.at(now.time + preview))
        self._control = self.law.update(now.state, reference, now.dt, self.l1, adaptation, view.phase)
        if not (now.state.position.is_finite() and now.state.velocity.is_finite()):
            self.navigator.restart_estimate()
        return self._control

    def _command(self, view: View, experiment: Channels) -> Channels | None:
        """That of whoever is to fly. The experiment's is vetted first, so that a wild one never leaves."""
        if view.flown_by is BY_EXPERIMENT:
            view.command = experiment
            if not self.supervisor.vet(view):
                return experiment
            self.pilot.obey(self.supervisor.response)
            self._follow_pilot(view)
        if view.flown_by is BY_RECOVERY:
            return self._recovery.command(view.now.state, view.reference)
        return self.pilot.launch.nudge if view.phase is LAUNCHING else None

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

    def _modes(self, adaptation: Adaptation) -> tuple[int, ...]:
        pilot = self.pilot
        return (
            int(pilot.phase),
            int(self.l1),
            int(adaptation),
            int(self.supervisor.response),
            int(pilot.on_path),
            self.segment,
            len(self.injector.names),
        )

    def _on_state(self, phase: FlightState) -> None:
        if phase not in EXPERIMENT_STATES:
            self.segment = 0
            self.stop_injecting()
        self.announce("state", phase.name.lower(), phase.label)
        if phase is CLIMBING and (check := self.pilot.launch.check) is not None and check.turned:
            right = marker_correction(self.settings.vicon.marker_yaw_deg, check.turned)
            text = f"Allowing for a marker body that is turned by {abs(math.degrees(check.turned)):.0f}°"
            self.announce("info", "marker_turned", f"{text}. To correct it, set vicon.marker_yaw_deg={right}")

    def _on_alarm(self, alarm: Alarm) -> None:
        text = alarm.text
        if alarm.hazard is Hazard.CONTROLLER_FAILED and not self.pilot.phase.in_flight:
            text = self.law.failure  # There is nothing to land.
        if self._injected.delay and alarm.response > Response.WARN:
            text = f"{text.removesuffix('.')}. The injected delay was {1000 * self._injected.delay:.0f} ms"
        self.recorder.event(
            Event(self.time, self.clock, "alarm", alarm.hazard.reason, text, alarm.response, alarm.finding)
        )
