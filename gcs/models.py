"""Files of learnt models. Each is JSON with a version and a checksum, and says where it was learnt."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from controllers.learning.model import Model
from gcs.errors import InputError
from gcs.files.atomic import write_atomically
from gcs.files.text import display_name, read_json
from gcs.files.toml import validated
from gcs.settings.model import Settings

MODEL_FORMAT = 1
KIND = "l1gcs learnt model"
MAX_BYTES = 1_000_000  # A full model has about 40 000.


def first_model(settings: Settings) -> Model | None:
    """The one to begin with: that of `learning.model`, or an empty one. None unless the controller learns."""
    if not settings.learns:
        return None
    file = settings.learning.model
    return load_model(file, settings) if file else Model(length=settings.learning.length)


def load_model(file: Path | str, settings: Settings) -> Model:
    tree = _read(file)
    version = tree.get("format")
    if isinstance(version, float) and version > MODEL_FORMAT:
        raise InputError(
            f"{file}: this l1gcs reads models of format {MODEL_FORMAT}; a later one needs a newer l1gcs"
        )
    if version != MODEL_FORMAT or tree.pop("sha256", None) != _checksum(tree):
        raise InputError(f"{file}: the model is damaged, or has been edited: it does not match its checksum")
    for key, ours in _learnt_on(settings).items():
        if tree.get(key) != ours:
            raise InputError(
                f"{file}: the model is from another {key.replace('_', ' ')}. "
                f"It was learnt with {tree.get(key)!r:.200}, and this is {ours!r}"
            )
    model = validated(Model, tree.get("model", {}), f"{file}: model")
    return model.model_copy(update={"file": display_name(file)[:200]})


def save_model(model: Model | None, settings: Settings, file: Path | str) -> None:
    """It replaces an earlier model, and no other file."""
    _check_target(file)
    if model is None or not model.points:
        raise InputError(f"{file}: not saved, since nothing has been learnt")
    tree = {"format": MODEL_FORMAT, "kind": KIND, **_learnt_on(settings)}
    content = {"model": model.model_dump(mode="json", exclude={"file"})}
    checksum = _checksum(json.loads(json.dumps(tree | content), parse_int=float))
    write_atomically(Path(file).expanduser(), json.dumps(tree | {"sha256": checksum} | content) + "\n")


def check_saving(file: Path | str | None, settings: Settings) -> None:
    """Before a flight, raises `InputError` if its model could not be saved there."""
    if file is not None:
        if not settings.learns:
            raise InputError(
                f"{file}: only the controller learning has a model to save, not {settings.controller}"
            )
        _check_target(file)
        folder = next(each for each in Path(file).expanduser().absolute().parents if os.path.lexists(each))
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{file}: cannot be written: {folder} is not a folder that may be written in")


def _check_target(file: Path | str) -> None:
    if os.path.lexists(Path(file).expanduser()):
        with suppress(InputError):
            _read(file)
            return
        raise InputError(f"{file}: it exists already, and is not a learnt model; choose another name")


def _read(file: Path | str) -> dict[str, Any]:
    # Whole numbers too, since other programs write 1.0 as 1.
    tree = read_json(Path(file).expanduser(), MAX_BYTES, parse_int=float)
    if not isinstance(tree, dict) or tree.get("kind") != KIND:
        raise InputError(f"{file}: not a model that the controller learning has saved")
    return tree


def _checksum(tree: dict[str, Any]) -> str:
    """Of the values, so that another encoding, layout or line ending leaves it as it is."""
    return hashlib.sha256(json.dumps(tree, sort_keys=True).encode()).hexdigest()


def _learnt_on(settings: Settings) -> dict[str, str]:
    kind, mocap = settings.vehicle_kind, settings.vicon
    if kind.simulated:
        return {"vehicle": settings.vehicle, "room_frame": "the simulator's"}
    origin = ", ".join(f"{value:z.3f}" for value in mocap.origin)
    axes = f"north {mocap.north}, east {mocap.east}, down {mocap.down}"
    return {
        "vehicle": f"{kind.kit.name}, tracked as {mocap.subject}",
        "room_frame": f"{mocap.kind.system}, {axes}, origin ({origin})",
    }
