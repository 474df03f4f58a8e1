"""`l1gcs emulate`."""

from __future__ import annotations

import shlex
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.errors import InputError
from ui.cli import options as o
from ui.cli.drill import Drill, Floor, LastUser, ranged
from ui.cli.groups import with_groups

if TYPE_CHECKING:
    from gcs.settings.model import Settings
    from hardware.emulators.hand import Hand
    from hardware.emulators.lab import Emulation

LOOPBACK = "127.0.0.1"
USUAL_VEHICLE = "mambo-wifi"


@with_groups
def emulate(
    *,
    vehicle: Annotated[
        str | None,
        typer.Option(help=f"{{emulated vehicles}}. Default: the profile's, or {USUAL_VEHICLE}."),
    ] = None,
    mocap: Annotated[
        str | None, typer.Option(help="The motion capture: {emulated sources}. Default: the profile's.")
    ] = None,
    mocap_port: Annotated[
        int, ranged("Its port. Default: any free one.", 65535, 0, ("--mocap-port", "--vicon-port"))
    ] = 0,
    port: Annotated[
        int, ranged("The vehicle's port. Default: any free one.", 65535, 0, ("--port", "--mambo-port"))
    ] = 0,
    udp: Annotated[
        int | None, ranged("Send Tracker's UDP stream to this port instead; needs no SDK.", 65535, 1)
    ] = None,
    play: Annotated[
        Path | None, typer.Option(help="Play a recorded flight (CSV) as the motion capture instead.")
    ] = None,
    carry: Annotated[
        bool,
        typer.Option(
            "--carry", help="To rehearse the frame check: on Enter, a simulated hand carries the vehicle."
        ),
    ] = False,
    fan: Annotated[bool, typer.Option("--fan", help="Switch on the fan of the settings sim.fan.")] = False,
    drill: Drill,
    last_user: LastUser,
    duration: Annotated[float | None, ranged("Stop after this long, s. Default: at Ctrl-C.", 1e6)] = None,
    config: o.Config = None,
    assignments: o.Set = None,
    seed: o.Seed = None,
    as_json: o.Json = False,
) -> None:
    """Start a motion capture server and a vehicle's link on 127.0.0.1, around one simulated vehicle."""
    from gcs.files.pose_recording import read_recording
    from gcs.levels import level_of
    from gcs.runtime.pacing import favoured
    from gcs.runtime.signals import quit_signals
    from gcs.settings.model import Settings
    from hardware.emulators.hand import Hand
    from hardware.emulators.lab import Lab
    from hardware.emulators.recording import play as play_recording
    from hardware.emulators.witness import Witness
    from hardware.mocap.sources import SOURCES

    settings = o.Choices(vehicle=vehicle, config=config, assignments=assignments, seed=seed).settings()
    settings = settings.changed({"sim.fan.on": True}) if fan else settings
    if vehicle is None and settings.vehicle_kind.kit.emulator is None:
        settings = settings.changed({"vehicle": USUAL_VEHICLE})
    if play is not None and carry:
        raise InputError("--carry: a recording cannot be carried; leave out one of the two")
    if play is not None and drill.wrong_subject:
        raise InputError("--wrong-subject: a recording is another subject already; leave out one of the two")
    source = _source(mocap, udp, settings)
    recording = (
        None if play is None else read_recording(play, settings.vicon.subject, o.console(stderr=True).print)
    )
    # Level with the flight process, which would otherwise starve its own vehicle on a busy computer.
    with favoured(), quit_signals() as over, ExitStack() as stack:
        rate_hz = settings.sim.pose_rate_hz if recording is None else recording.rate_hz
        emulator = resolve_name(SOURCES[source].emulator)
        server = _listening(lambda: emulator(udp or mocap_port, rate_hz), "--mocap-port", mocap_port)
        stack.enter_context(server)
        if drill.playback and not server.tells_playback:
            raise InputError(f"--playback: {SOURCES[source].title} does not say when it plays a recording")
        emulated = _listening(lambda: stack.enter_context(_emulator(settings, port)), "--port", port)
        last_user.leave(emulated)
        drill.stage(server.faults, emulated.faults, 0.0, None)
        cameras, hand = server if recording is None else None, Hand(emulated.plant)
        stack.callback(Lab(hand, emulated.front, cameras, settings.seed, settings.sim).close)
        if recording is not None:
            player = threading.Thread(
                target=play_recording, args=(recording, server, over, True), daemon=True
            )
            player.start()
            stack.callback(player.join, 2.0)
        stack.callback(over.set)
        reach = {"vicon.source": source, **server.reach, **emulated.reach}
        if carry:
            threading.Thread(target=_carry_at_each_line, args=(hand,), daemon=True).start()
        else:  # Its frames are the default ones, so take-off need not wait for the check.
            reach |= level_of(settings).frames_passed(Settings().changed(reach))
        _announce(settings.vehicle, reach, carry, as_json)

        start, witness, floor, told = time.perf_counter(), Witness(emulated.plant), Floor(drill), 0
        while not over.wait(0.01) and (duration is None or time.perf_counter() - start < duration):
            elapsed = time.perf_counter() - start
            if account := witness.look(elapsed):
                o.console(stderr=True).print(account)
            aloft = None if witness.flight is None else elapsed - witness.flight.began
            drill.stage(server.faults, emulated.faults, elapsed, aloft)
            server.faults.offset = floor.offset(aloft)
            for violation in emulated.violations[told:]:
                o.console(stderr=True).print(f"Protocol violation: {violation}")
                told += 1


def _emulator(settings: Settings, port: int) -> AbstractContextManager[Emulation]:
    from gcs.registry import vehicle_names

    if (emulator := settings.vehicle_kind.kit.emulator) is None:
        offered = vehicle_names(lambda kind: kind.kit.emulator)
        raise InputError(f"--vehicle {settings.vehicle} cannot be emulated on loopback; give {offered}")
    return emulator(settings, port)


def _listening(start: Callable[[], Any], option: str, port: int) -> Any:
    try:
        return start()
    except OSError as error:
        raise InputError(f"{option} {port}: cannot listen there: {error.strerror}") from None


def _source(mocap: str | None, udp: int | None, settings: Settings) -> str:
    """It may be named by its system, as `vicon`."""
    from controllers.parameters import one_of
    from hardware.mocap.sources import SOURCES, emulated_sources

    names = {SOURCES[name].system.lower(): name for name in reversed(emulated_sources())}
    names = {name: name for name in emulated_sources()} | names
    try:
        source = names[one_of(mocap or ("udp" if udp else settings.vicon.source), names)]
    except ValueError as error:
        raise InputError(f"--mocap {mocap or settings.vicon.source}: {error}") from None
    if udp and source != "udp":
        raise InputError(f"--udp is Vicon's UDP stream; with --mocap {mocap}, give --mocap-port")
    return source


def _carry_at_each_line(hand: Hand) -> None:
    # Unbuffered, since a thread that holds the lock of `sys.stdin` would spoil the exit.
    for _ in open(sys.stdin.fileno(), "rb", buffering=0, closefd=False):  # noqa: SIM115
        carried = "A hand carries it up, forward, right, up and back down."
        o.console(stderr=True).print(
            carried if hand.carry() else "It is in the air, or being carried already."
        )


def _announce(vehicle: str, reach: dict[str, object], carry: bool, as_json: bool) -> None:
    from hardware.mocap.sources import SOURCES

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
    for finding in SOURCES[str(reach["vicon.source"])].failed_checks():
        print(
            f"That needs the {finding.name}, which does not load. To do without it: l1gcs emulate --mocap udp\n"
        )
    if carry:
        print("Press Check frames on the Connect tab, and then Enter here.\n")
    print("`l1gcs fly` takes the same options. Ctrl-C ends the lab.", flush=True)
