"""The tree of settings. Each part is declared beside the code that uses it."""

from pathlib import Path
from typing import Any

from pydantic import Field, StrictBool, StrictInt, StrictStr

from controllers.estimation.estimator import EstimatorSettings
from controllers.laws.baselines import ObserverTuning, PidTuning
from controllers.laws.recovery import RecoveryTuning
from controllers.laws.tuning import Airframe, ExtendedTuning, MomentTuning, RateTuning, StockTuning
from controllers.learning.model import LearningSettings
from controllers.parameters import Parameters
from controllers.trajectories.guidance import GuidanceSettings
from gcs.folders import data_folder
from gcs.values.limits import SafetySettings
from gcs.values.signals import Buttons
from hardware.crazyflie.settings import CrazyflieSettings
from hardware.mambo.settings import MamboSettings
from hardware.mocap.settings import MocapSettings
from hardware.sim.crazyflie_plant import CrazyflieSimSettings
from hardware.sim.quadrotor import SimSettings
from hardware.sim.stock_plant import StockSimSettings

SETTINGS_FORMAT = 1


class LogSettings(Parameters):
    folder: StrictStr = Field("", description="Where logs go; empty for `logs` in the user's data folder")

    @property
    def path(self) -> Path:
        return Path(self.folder).expanduser() if self.folder else data_folder() / "logs"


class GamepadSettings(Parameters):
    enabled: StrictBool = Field(True, description="Obey a gamepad that is plugged into this computer")


class Values(Parameters):
    format: StrictInt = Field(SETTINGS_FORMAT, description="Version of this file's format")
    vehicle: StrictStr = "sim"
    # By controller. They are plain values, so that a file or a log opens whole without the plugin.
    plugins: dict[str, dict[str, Any]] = Field({})
    controller: StrictStr = Field(
        "paper", description="paper, extended, pid, observer, learning, or a plugin's"
    )
    seed: StrictInt = Field(0, ge=0, lt=2**63, description="Seed of the simulators' noise")
    airframe: Airframe = Airframe()
    paper: MomentTuning = MomentTuning()
    extended: ExtendedTuning = ExtendedTuning()
    stock: StockTuning = StockTuning()
    rate: RateTuning = RateTuning()
    pid: PidTuning = PidTuning()
    observer: ObserverTuning = ObserverTuning()
    learning: LearningSettings = LearningSettings()
    recovery: RecoveryTuning = RecoveryTuning()
    estimator: EstimatorSettings = EstimatorSettings()
    guidance: GuidanceSettings = GuidanceSettings()
    safety: SafetySettings = SafetySettings()
    sim: SimSettings = SimSettings()
    stock_sim: StockSimSettings = StockSimSettings()
    crazyflie_sim: CrazyflieSimSettings = CrazyflieSimSettings()
    vicon: MocapSettings = MocapSettings()
    mambo: MamboSettings = MamboSettings()
    crazyflie: CrazyflieSettings = CrazyflieSettings()
    gamepad: GamepadSettings = GamepadSettings()
    log: LogSettings = LogSettings()
    button: Buttons = Field((), description="Signals saved as buttons in the Inject tab")
