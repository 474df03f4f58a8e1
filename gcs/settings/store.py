"""Settings from files and from the command line, and back to files."""

import tomllib
from collections.abc import Iterable, Mapping, MutableMapping
from pathlib import Path
from typing import Any

from controllers.parameters import Parameters
from gcs.errors import InputError
from gcs.files.atomic import write_atomically
from gcs.files.text import read_text
from gcs.files.toml import MAX_BYTES, read_toml, validated
from gcs.folders import config_folder
from gcs.registry import CONTROLLERS, gains_key
from gcs.settings.model import Settings, as_spelt, flattened, usual_name
from gcs.values.tree import SETTINGS_FORMAT

MAX_ASSIGNMENT = 2000  # characters
_PORTS = {
    "vicon.host": "vicon.port",
    "vicon.udp_address": "vicon.udp_port",
    "mambo.host": "mambo.port",
    "mambo.local_address": "mambo.local_port",
}


def default_settings_file() -> Path:
    """What the window opens with, and saves to, when it is given no file."""
    return config_folder() / "settings.toml"


def load_settings(file: Path | str | None = None, changes: Mapping[str, Any] | None = None) -> Settings:
    """The defaults, then the file, then `changes` by dotted key. What is for an absent plugin is kept unchecked."""
    settings = Settings() if file is None else validated(Settings, _read(file), str(file))
    settings = settings.with_plugin_gains(str(file or "settings"))
    return settings.changed(changes, "options") if changes else settings


def _read(file: Path | str) -> dict[str, Any]:
    sections: dict[str, Any] = {}
    for name, content in read_toml(file).items():
        if (usual := usual_name(name)) in sections:
            raise InputError(f"{file}: the section {usual} is given twice, under its two names; keep one")
        sections[usual] = content
    return sections


def save_settings(settings: Settings, file: Path | str) -> None:
    """Write what differs from the defaults, keeping the file's comments. It is replaced whole or not at all."""
    import tomlkit

    document, before = tomlkit.document(), load_settings()
    if Path(file).is_file():
        try:
            before, document = (
                load_settings(file),
                tomlkit.parse(read_text(file, MAX_BYTES, any_code_page=True)),
            )
        except InputError as error:
            raise InputError(
                f"Not saved, because it would replace a file that cannot be read. {error}"
            ) from None
    changes = {"format": SETTINGS_FORMAT} | settings.changes_from(before)
    # The file's host:port stands for two settings, so where one changes, each is written by itself.
    written = {
        usual_name(key).lower().replace("-", "_"): value
        for key, value in flattened(document.unwrap()).items()
    }
    own_names = {usual_name(name): name for name in document}
    for host, port in _PORTS.items():
        if ":" in written.get(host, "") and changes.keys() & {host, port}:
            changes |= {key: flattened(settings.model_dump())[key] for key in (host, port)}
    for key, value in changes.items():
        *sections, leaf = key.split(".")
        table = _table(document, [*(own_names.get(name, name) for name in sections[:1]), *sections[1:]])
        table[as_spelt(leaf, [*table, leaf])] = value
    if settings.uses_plugin:  # By this the file still opens without the plugin.
        _table(document, ("plugins", gains_key(settings.controller)))
    write_atomically(file, tomlkit.dumps(document))


def _table(table: MutableMapping[str, Any], sections: Iterable[str]) -> MutableMapping[str, Any]:
    for section in sections:
        table = table.setdefault(as_spelt(section, table), {})
    return table


def annotated_toml(part: Parameters, section: str = "") -> str:
    """Every setting with its value, its meaning and its range."""
    import tomlkit

    lines, sections = [f"\n[{section}]"] if section else [], []
    for name, field in type(part).model_fields.items():
        value = getattr(part, name)
        if isinstance(part, Settings) and name == "plugins":
            continue
        if isinstance(value, Parameters):
            sections.append(annotated_toml(value, f"{section}.{name}".lstrip(".")))
            continue
        if name == "button":  # Even `button = []` would rule out a [[button]] further down.
            sections += ["\n" + tomlkit.dumps({name: [each.model_dump()]}).strip() for each in value]
            continue
        least, most = (
            next(
                (getattr(rule, kind) for rule in field.metadata for kind in kinds if hasattr(rule, kind)),
                None,
            )
            for kinds in (("ge", "gt"), ("le",))
        )
        remark = (field.description or "") + (
            "" if least is None or most is None else f" [{least:g} to {most:g}]"
        )
        lines.append(
            f"{name} = {tomlkit.item(value).as_string()}" + (f"  # {remark.strip()}" if remark else "")
        )
    if isinstance(part, Settings):
        declared = {gains_key(name): kind.gains for name, kind in CONTROLLERS.items()}
        sections += [
            annotated_toml(model.model_validate(gains), f"plugins.{key}")
            if (model := declared.get(key))
            else "\n" + tomlkit.dumps({"plugins": {key: gains}}).strip()
            for key, gains in part.plugins.items()
        ]
    return "\n".join(lines + sections)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` with TOML values. A bare word is text, since shells eat quotes."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if len(assignment) > MAX_ASSIGNMENT or assignment.count("[") + assignment.count("{") > 32:
            raise InputError(f"--set {key[:60]}: the value is too long or too deeply nested")
        if not key or not equals:
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as sim.wind=[2,0,0]")
        try:
            changes[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            if text[:1] in ("[", "{", '"', "'"):
                raise InputError(
                    f"--set {assignment}: not a TOML value; a list looks like [2, 0, 0]"
                ) from None
            changes[key] = {"true": True, "false": False}.get(text.lower(), text)
    return changes
