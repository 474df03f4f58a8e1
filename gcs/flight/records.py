"""What a flight tells the world. The log, the window's plots and the exports all use these same records."""

from typing import Annotated, NamedTuple, Protocol, get_type_hints

from pydantic import StrictBool

from controllers.learning.model import Model
from controllers.parameters import Number, Parameters, Triple
from gcs.flight.requests import Request
from gcs.levels.rules import Rules
from gcs.plugins import Plugin
from gcs.safety.hazards import Finding, Response
from gcs.settings.model import Settings
from hardware.ports import Limits

_Estimate = Annotated[float, "σ̂: N or N·m; on stock firmware m/s² up, right and backward"]
_Adaptive = Annotated[float, "u_ad, in the units of σ̂"]
_Injected = Annotated[float, "Injected signal, β included, in the units of σ̂ (stock yaw: rad/s)"]
_Unmatched = Annotated[float, "Unmatched σ̂ along the body's forward and right axes, N"]
_Learnt = Annotated[float, "What a learnt model cancels ahead of time, in the units of σ̂ or unmatched σ̂"]
_Control = Annotated[float, "Controller's output: N and N·m; on stock firmware m/s, rad and rad/s"]
_Command = Annotated[
    float, "Command in force, after injection and gate, in the units of the controller's output"
]
_Position = Annotated[float, "Estimated position, NED, m"]
_Velocity = Annotated[float, "Estimated velocity, NED, m/s"]
_Attitude = Annotated[float, "Estimated attitude, body to world"]
_Rate = Annotated[float, "Estimated body rate, rad/s"]
_Reference = Annotated[float, "Reference position, NED, m"]
_PosePosition = Annotated[float, "This tick's pose as received, NED, m"]
_PoseAttitude = Annotated[float, "This tick's pose as received, body to world"]
_Gyro = Annotated[float, "Gyro, body frame, rad/s"]
_Accelerometer = Annotated[float, "Accelerometer, body frame, m/s²"]


class Tick(NamedTuple):
    """One pass of the loop, flat and all numbers. Fields may be added, but never renamed or removed."""

    t: Annotated[float, "Time since the flight began, s"]
    clock: Annotated[float, "Time on the loop's clock, which runs on between flights, s"]
    state: Annotated[int, "FlightState"]
    l1: Annotated[int, "1 while L1 is on"]
    adaptation: Annotated[int, "Adaptation: 0 running, 1 held, 2 grounded, 3 frozen"]
    response: Annotated[int, "The supervisor's Response"]
    on_path: Annotated[int, "1 from when the trajectory begins until the vehicle starts to leave it"]
    segment: Annotated[int, "Number of the scored segment, from 1; 0 outside one"]
    injecting: Annotated[int, "Number of active injections"]
    x: _Position
    y: _Position
    z: _Position
    vx: _Velocity
    vy: _Velocity
    vz: _Velocity
    qw: _Attitude
    qx: _Attitude
    qy: _Attitude
    qz: _Attitude
    wx: _Rate
    wy: _Rate
    wz: _Rate
    x_ref: _Reference
    y_ref: _Reference
    z_ref: _Reference
    yaw_ref: Annotated[float, "Reference heading, rad"]
    error: Annotated[float, "Distance from the reference, m"]
    sigma_hat_thrust: _Estimate
    sigma_hat_roll: _Estimate
    sigma_hat_pitch: _Estimate
    sigma_hat_yaw: _Estimate
    sigma_um_forward: _Unmatched
    sigma_um_right: _Unmatched
    u_ad_thrust: _Adaptive
    u_ad_roll: _Adaptive
    u_ad_pitch: _Adaptive
    u_ad_yaw: _Adaptive
    injected_thrust: _Injected
    injected_roll: _Injected
    injected_pitch: _Injected
    injected_yaw: _Injected
    injected_delay: Annotated[float, "Injected delay of the commands, s"]
    control_thrust: _Control
    control_roll: _Control
    control_pitch: _Control
    control_yaw: _Control
    command_thrust: _Command
    command_roll: _Command
    command_pitch: _Command
    command_yaw: _Command
    sending: Annotated[int, "Sending: 0 the last command holds, 1 a command, 2 neutral"]
    saturated: Annotated[int, "1 while the controller is at a limit"]
    capped: Annotated[int, "1 while the injection is cut to its cap"]
    pose_verdict: Annotated[int, "PoseVerdict: 0 no pose, 1 good, 2 repeated, 3 invalid, 4 jumped, 5 flipped"]
    pose_gap: Annotated[float, "Time since a good pose, s"]
    pose_time: Annotated[float, "When the cameras saw this tick's pose, on the loop's clock, s"]
    pose_frame: Annotated[int, "Frame number of this tick's pose"]
    pose_x: _PosePosition
    pose_y: _PosePosition
    pose_z: _PosePosition
    pose_qw: _PoseAttitude
    pose_qx: _PoseAttitude
    pose_qy: _PoseAttitude
    pose_qz: _PoseAttitude
    pose_condition: Annotated[int, "PoseCondition: 0 tracking"]
    has_imu: Annotated[int, "1 if the vehicle has an IMU"]
    gyro_x: _Gyro
    gyro_y: _Gyro
    gyro_z: _Gyro
    accel_x: _Accelerometer
    accel_y: _Accelerometer
    accel_z: _Accelerometer
    link: Annotated[int, "LinkCondition: 0 up"]
    flying: Annotated[int, "FlyingState, as the vehicle reports it"]
    alert: Annotated[int, "Alert, as the vehicle reports it"]
    battery: Annotated[int, "Percent; −1 until reported"]
    lateness: Annotated[float, "How long after its deadline this tick began, s"]
    period: Annotated[float, "Wall time since the tick before began, s"]
    work: Annotated[float, "Wall time that the tick before took, s"]
    late_ticks: Annotated[int, "Ticks so far that finished after the next was due"]
    missed_ticks: Annotated[int, "Ticks so far that were skipped"]
    flown_by: Annotated[int, "FlownBy: 0 the experiment, 1 the recovery controller, 2 the vehicle, 3 nobody"]
    learnt_thrust: _Learnt
    learnt_roll: _Learnt
    learnt_pitch: _Learnt
    learnt_yaw: _Learnt
    learnt_forward: _Learnt
    learnt_right: _Learnt


def tick_descriptions() -> dict[str, tuple[type, str]]:
    """Each field's type and meaning."""
    hints = get_type_hints(Tick, include_extras=True)
    return {name: (hint.__origin__, hint.__metadata__[0]) for name, hint in hints.items()}


class Beat(NamedTuple):
    """The clock's word that a tick is due. The timing figures are those of `Tick`."""

    slot: int
    deadline: float = 0.0  # on `time.perf_counter`
    lateness: float = 0.0
    period: float = 0.0
    work: float = 0.0
    late_ticks: int = 0
    missed_ticks: int = 0


class Event(NamedTuple):
    """A line in the event list."""

    t: float
    clock: float
    kind: str  # "action", "refused", "state", "alarm", "warning" (of the take-off), "arm" or "info"
    name: str  # the request's kind, the state's name, the hazard's reason or the arm's name
    text: str
    severity: Response = Response.NONE
    finding: Finding | None = None  # behind an alarm; a log keeps it in a channel of its own


class Action(NamedTuple):
    """A request that was carried out, just before the tick with this index (the first is 0)."""

    before_tick: int
    t: float
    source: str
    request: Request


class Snapshot(NamedTuple):
    """What had been learnt by this time of the flight."""

    t: float
    model: Model


class Setup(Parameters):
    """All that a flight starts from. With the senses and actions in its log, it fixes every command."""

    settings: Settings = Settings()
    limits: Limits = ()  # as the vehicle reported them
    l1: StrictBool = False
    injection_scale: Number = 1.0
    # A trial is a simulated campaign flight: it starts at rest in the air, without caps or supervision.
    trial_start: Triple | None = None
    trial_yaw: Number = 0.0
    # A log is replayed under the rules that it was flown by. Logs that name none were flown by the first.
    rules: Rules = Rules.THIRD
    plugins: tuple[Plugin, ...] = ()  # those that were loaded
    model: Model | None = None  # what had been learnt before take-off
    # What the settings left of the marker body's tilt, on the floor just before. No command depends on it.
    marker_tilt_deg: Number | None = None


class Recorder(Protocol):
    """Called from the loop, so nothing here may wait."""

    def tick(self, tick: Tick, earlier: tuple[float, ...] = ()) -> None:
        """`earlier` is the poses that came before the tick's own: time, frame, position and attitude of each."""

    def event(self, event: Event) -> None: ...

    def action(self, action: Action) -> None: ...
