"""Fills lists into the options' help from their tables, which take too long to load for every command."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

STORY = "--demo-story"  # a hidden option, which the word after `--demo` becomes


def _fill(command: TyperCommand | TyperGroup) -> None:
    from gcs.levels import identifiable_vehicles
    from gcs.registry import vehicle_names
    from hardware.mocap.sources import emulated_sources

    lists = {
        "{vehicles}": vehicle_names(),
        "{identifiable}": identifiable_vehicles(),
        "{emulated vehicles}": vehicle_names(lambda kind: kind.kit.emulator),
        "{emulated sources}": ", ".join(emulated_sources()),
    }
    option: Any
    for option in command.params:
        for mark, names in lists.items():
            option.help = option.help and option.help.replace(mark, names)


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _fill(self)
        super().format_help(ctx, formatter)


class Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer has no option whose value may be left out."""
        spelt: list[str] = []
        for word in args:
            if word.startswith("--demo="):
                spelt += "--demo", STORY, word.partition("=")[2]
            elif spelt[-1:] == ["--demo"] and not word.startswith("-") and word not in self.commands:
                spelt += STORY, word
            else:
                spelt.append(word)
        return super().parse_args(ctx, spelt)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _fill(self)
        super().format_help(ctx, formatter)
