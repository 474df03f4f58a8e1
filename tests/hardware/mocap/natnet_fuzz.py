"""Feeds spoilt datagrams to the NatNet parser. By hand: python -m tests.hardware.mocap.natnet_fuzz SECONDS"""

import itertools
import random
import struct
import sys
import time
from collections import Counter

from hardware.emulators.mocap import LOOPBACK, Capture, RoomPose
from hardware.emulators.natnet import NatNetServer
from hardware.mocap.settings import MocapSettings
from hardware.optitrack.conversation import Conversation
from hardware.optitrack.packets import Malformed, message
from hardware.optitrack.source import NatNetSource
from tests.hardware.mocap.lab import ATTITUDE, POSITION

VERSIONS = [(3, 0), (3, 1), (4, 0), (4, 1), (4, 2)]
_AWKWARD = [struct.pack("<i", n) for n in (-1, 0, 1, 2**31 - 1, -(2**31), 65_536)] + [
    b"\0\0\xc0\x7f",
    b"\0\0\x80\x7f",
]


def sound_datagrams(version):
    """Server info, names, the two replies and a frame."""
    with NatNetServer(version=version) as server:
        server.other_subjects = ("wand",)
        frame = server.frame(Capture(5, time.perf_counter(), RoomPose.from_ned(POSITION, ATTITUDE, True)))
        payloads = server.server_info(), server.names(), struct.pack("<f", 120), b"1\0", frame
    return list(map(message, (1, 5, 3, 3, 7), payloads))


def spoilt(datagram, chance):
    data = bytearray(datagram)
    for _ in range(chance.choice([1, 1, 2, 5])):
        place = chance.randrange(len(data) + 1)
        match chance.randrange(5):
            case 0:
                data[place : place + 1] = chance.randbytes(1)
            case 1:
                data[place : place + 4] = chance.choice(_AWKWARD)
            case 2:
                del data[place : place + chance.choice([1, 4, 38, 1000])]
            case 3:
                data[place:place] = chance.randbytes(chance.choice([1, 4, 38]))
            case 4:
                data[:2] = struct.pack("<H", chance.choice([1, 3, 5, 7]))
    if chance.random() < 0.9:  # or most would get no further than the header
        data[2:4] = struct.pack("<H", max(len(data) - 4, 0))
    return bytes(data)


def fuzz(seed, count, samples):
    """Anything but `Malformed` escapes, and so does a pose that is not finite."""
    chance, outcomes = random.Random(seed), Counter()
    for _ in range(count // 20):
        sound, conversation = chance.choice(samples), Conversation(LOOPBACK, "mambo", "+y")
        feed = NatNetSource(MocapSettings(source="natnet"))
        for step, datagram in enumerate([*sound, *(spoilt(chance.choice(sound), chance) for _ in range(20))]):
            try:
                frame = conversation.hear(datagram, LOOPBACK, step / 100)
            except Malformed:
                outcomes["dropped"] += 1
                continue
            conversation.due(step / 100)
            outcomes["read"] += 1
            if frame is not None:
                feed._receive(frame)
            if (pose := feed.poll()) is not None:
                outcomes["poses"] += 1
                assert (
                    pose.position.is_finite()
                    and abs(pose.attitude.norm() - 1) < 1e-9
                    and pose.time <= step / 100
                )
    return outcomes


if __name__ == "__main__":
    end, total, samples = (
        time.monotonic() + float(sys.argv[1]),
        Counter(),
        list(map(sound_datagrams, VERSIONS)),
    )
    for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(1)):
        total += fuzz(seed, 10_000, samples)
    print(dict(total))
