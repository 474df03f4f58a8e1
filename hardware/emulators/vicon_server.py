"""A Vicon DataStream server that the real SDK connects to."""

import time

from hardware.emulators.mocap import Capture
from hardware.emulators.tcp_server import TcpServer
from hardware.emulators.vicon_wire import Conversation, frame_objects, greeting


class ViconServer(TcpServer[Conversation]):
    def _greet(self) -> tuple[Conversation, bytes]:
        return Conversation(), greeting()

    def _send(self, capture: Capture) -> None:
        latency = time.perf_counter() - capture.time
        objects = frame_objects(capture, self.rate_hz, latency, (self.subject, *self.other_subjects))
        for connection, conversation in list(self._clients.items()):
            self._write(connection, conversation.tell(objects))
