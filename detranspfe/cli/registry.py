"""Every command by name. Each is imported only when it is asked for."""

import importlib
from typing import Any

import click

from detranspfe.spelling import did_you_mean

# In the order of the help. `import sumo` is the function `import_sumo` in `commands/import_sumo.py`.
COMMANDS = (
    "init",
    "check",
    "estimate",
    "evaluate",
    "run",
    "sweep",
    "collect",
    "compare",
    "report",
    "reproduce",
    "import sumo",
    "import utdf",
    "export sumo",
    "export utdf",
    "export scenario",
    "validate sumo",
    "tune sumo",
)
GROUPS = {
    "import": "Make a config and a network from a SUMO scenario or a Synchro file.",
    "export": "Write a plan for SUMO or Synchro.",
    "validate": "Try a plan in a simulator, beside the existing programs.",
    "tune": "Finish the search in a simulator, with actuation if asked.",
}


class LazyGroup(click.Group):
    """The commands whose names begin with `words`."""

    def __init__(self, *arguments: Any, words: tuple[str, ...] = (), **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._words = words

    def list_commands(self, ctx: click.Context) -> list[str]:
        depth = len(self._words)
        names = (tuple(command.split()) for command in COMMANDS)
        return list(dict.fromkeys(name[depth] for name in names if name[:depth] == self._words))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        if not self._words and cmd_name in GROUPS:
            return LazyGroup(cmd_name, help=GROUPS[cmd_name], words=(cmd_name,))
        name = "_".join((*self._words, cmd_name))
        return getattr(importlib.import_module(f"detranspfe.cli.commands.{name}"), name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        # click's own guess knows only of commands that are loaded.
        known = self.list_commands(ctx)
        if args[0] not in known and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}{did_you_mean(args[0], known) or '.'}")
        return super().resolve_command(ctx, args)
