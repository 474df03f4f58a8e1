"""`l1gcs emulate`."""

from __future__ import annotations

import shlex
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.errors import InputError
from ui.cli import options as o
from ui.cli.drill import Drill, Floor, ranged
from ui.cli.groups import with_groups

if TYPE_CHECKING:
    from gcs.settings.model import Settings
    from hardware.emulators.lab import Emulation
    from hardware.emulators.mocap import MocapEmulator

LOOPBACK = "127.0.0.1"
USUAL_VEHICLE = "mambo-wifi"


@with_groups
def emulate(
    *,
    vehicle: Annotated[
        str | None,
        typer.Option(help=f"The real vehicle to emulate. Default: the profile's, or {USUAL_VEHICLE}."),
    ] = None,
    vicon_port: Annotated[int, ranged("The DataStream server's port. Default: any free one.", 65535)] = 0,
    port: Annotated[
        int, ranged("The vehicle's port. Default: any free one.", 65535, 0, ("--port", "--mambo-port"))
    ] = 0,
    udp: Annotated[
        int | None, ranged("Send Tracker's UDP stream to this port instead; needs no SDK.", 65535, 1)
    ] = None,
    play: Annotated[
        Path | None, typer.Option(help="Play a recorded flight (CSV) from the Vicon instead.")
    ] = None,
    drill: Drill,
    duration: Annotated[float | None, ranged("Stop after this long, s. Default: at Ctrl-C.", 1e6)] = None,
    config: o.Config = None,
    assignments: o.Set = None,
    seed: o.Seed = None,
    as_json: o.Json = False,
) -> None:
    """Start a Vicon server and a vehicle's link on 127.0.0.1, around one simulated vehicle."""
    from gcs.files.pose_recording import read_recording
    from gcs.levels import level_of
    from gcs.runtime.pacing import favoured
    from gcs.runtime.signals import quit_signals
    from gcs.settings.model import Settings
    from hardware.emulators import vicon_recording
    from hardware.emulators.lab import Lab
    from hardware.emulators.witness import Witness

    settings = o.Choices(vehicle=vehicle, config=config, assignments=assignments, seed=seed).settings()
    if vehicle is None and settings.vehicle_kind.kit.emulator is None:
        settings = settings.changed({"vehicle": USUAL_VEHICLE})
    if play is not None and drill.wrong_subject:
        raise InputError("--wrong-subject: a recording is another subject already; leave out one of the two")
    recording = (
        None if play is None else read_recording(play, settings.vicon.subject, o.console(stderr=True).print)
    )
    # Level with the flight process, which would otherwise starve its own vehicle on a busy computer.
    with favoured(), quit_signals() as over, ExitStack() as stack:
        vicon, reach = _start_vicon(
            settings.sim.pose_rate_hz if recording is None else recording.rate_hz, vicon_port, udp
        )
        stack.enter_context(vicon)
        emulated = _listening(lambda: stack.enter_context(_emulator(settings, port)), "--port", port)
        drill.stage(vicon.faults, emulated.faults, 0.0, None)
        cameras = vicon if recording is None else None
        stack.callback(Lab(emulated.plant, emulated.front, cameras, settings.seed, settings.sim).close)
        if recording is not None:
            player = threading.Thread(
                target=vicon_recording.play, args=(recording, vicon, over, True), daemon=True
            )
            player.start()
            stack.callback(player.join, 2.0)
        stack.callback(over.set)
        reach |= emulated.reach
        # Its frames are the default ones, and nobody can carry it round.
        reach |= level_of(settings).frames_passed(Settings().changed(reach))
        _announce(settings.vehicle, reach, as_json)

        start, witness, floor, told = time.perf_counter(), Witness(emulated.plant), Floor(drill), 0
        while not over.wait(0.01) and (duration is None or time.perf_counter() - start < duration):
            elapsed = time.perf_counter() - start
            if account := witness.look(elapsed):
                o.console(stderr=True).print(account)
            aloft = None if witness.flight is None else elapsed - witness.flight.began
            drill.stage(vicon.faults, emulated.faults, elapsed, aloft)
            vicon.faults.offset = floor.offset(aloft)
            for violation in emulated.violations[told:]:
                o.console(stderr=True).print(f"Protocol violation: {violation}")
                told += 1


def _emulator(settings: Settings, port: int) -> AbstractContextManager[Emulation]:
    from gcs.registry import VEHICLES

    if (emulator := settings.vehicle_kind.kit.emulator) is None:
        offered = " or ".join(name for name, kind in VEHICLES.items() if kind.kit.emulator)
        raise InputError(f"--vehicle {settings.vehicle} cannot be emulated on loopback; give {offered}")
    return emulator(settings, port)


def _listening(start: Callable[[], Any], option: str, port: int) -> Any:
    try:
        return start()
    except OSError as error:
        raise InputError(f"{option} {port}: cannot listen there: {error.strerror}") from None


def _start_vicon(rate_hz: float, port: int, udp: int | None) -> tuple[MocapEmulator, dict[str, object]]:
    """The emulator, and the settings that reach it."""
    from hardware.emulators.vicon_server import ViconServer
    from hardware.emulators.vicon_udp import ViconUdpSender

    if udp is not None:
        sender = ViconUdpSender(udp, rate_hz=rate_hz)
        keys = {
            "source": "udp",
            "udp_address": LOOPBACK,
            "udp_port": udp,
            "udp_rate_hz": rate_hz,
            "subject": sender.subject,
        }
        return sender, {f"vicon.{key}": value for key, value in keys.items()}
    server = _listening(lambda: ViconServer(port, rate_hz=rate_hz), "--vicon-port", port)
    return server, {"vicon.host": LOOPBACK, "vicon.port": server.port, "vicon.subject": server.subject}


def _announce(vehicle: str, reach: dict[str, object], as_json: bool) -> None:
    from importlib.util import find_spec

    arguments = [
        "--vehicle",
        vehicle,
        *(part for key, value in reach.items() for part in ("--set", f"{key}={value}")),
    ]
    if as_json:
        o.print_json({"settings": reach, "arguments": arguments})
        return
    print(f"An emulated lab is running on {LOOPBACK}. Connect to it from another terminal:\n")
    print(f"  l1gcs {shlex.join(arguments)}\n")
    if "vicon.host" in reach and find_spec("pyvicon_datastream") is None:
        print(
            "That needs the Vicon SDK, which is not installed. To do without it: l1gcs emulate --udp 51001\n"
        )
    print("`l1gcs fly` takes the same options. Ctrl-C ends the lab.", flush=True)
