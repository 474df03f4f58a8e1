"""A session wired straight to the emulator's core, on a simulated clock."""

from hardware.emulators.mambo import EmulatedMambo, Packet
from hardware.mambo.memory import Memory
from hardware.mambo.pacing import Pacer
from hardware.mambo.session import Session
from hardware.mambo.settings import MamboSettings
from hardware.mambo.transport import Channel, Frame
from hardware.sim.stock_plant import StockPlant, StockSimSettings

TICK = 0.005
LANES = {
    Channel.PCMD: "piloting",
    Channel.COMMAND: "command",
    Channel.EMERGENCY: "emergency",
    Channel.EVENT_ACK: "event",
}
CHANNELS = {
    "command": Channel.COMMAND_ACK,
    "emergency": Channel.EMERGENCY_ACK,
    "event": Channel.EVENT,
    "telemetry": Channel.TELEMETRY,
}


class Bench(EmulatedMambo):
    def __init__(self, medium, seed=0):
        self.plant = StockPlant(StockSimSettings())
        super().__init__(self.plant, seed)
        self._emergency_lane = LANES[medium.emergency_channel]
        settings = MamboSettings(host="127.0.0.1")
        self.now = 0.0
        self.memory = Memory(settings.limits, 0.0, 0.0, 0.0)
        self.pacer = Pacer(settings.command_rate_hz, 0.0)
        self.session = Session(settings, medium, self.memory, self.pacer, 0.0)
        self.wire = []  # (time, frame) from the session
        self.dropped = False
        self.pump(0.0)
        self._admit()

    @property
    def up(self):
        return self.session.is_up(self.now)

    def tick(self):
        self.now += TICK
        for frame in self.session.service(self.now):
            self.wire.append((self.now, frame))
            self.inject(frame)
        self.pump(self.now)
        self.plant.step(TICK)

    def inject(self, frame):
        self._hear(Packet(LANES[frame.channel], frame.type, frame.sequence, frame.payload))

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.tick()

    def run_until(self, condition, limit=10.0):
        """Gives the seconds that it took."""
        start = self.now
        while not condition():
            assert self.now - start < limit
            self.tick()
        return self.now - start

    def started(self):
        self.run_until(lambda: self.up)
        return self

    def _transmit(self, packets):
        for packet in packets:
            self.session.receive(Frame(packet.type, CHANNELS[packet.lane], *packet[2:]), self.now)

    def _hang_up(self):
        self.dropped = True

    def _listen(self):
        """`tick` has already handed the frames over."""

    def close(self):
        """It holds nothing."""
