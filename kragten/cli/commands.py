"""The commands, put together."""

from collections import Counter
from collections.abc import Sequence

from click import Command, Context, Group, Option, version_option

from kragten._version import __version__
from kragten.cli.audit import audit
from kragten.cli.budgets import ADAPTIVE, batch, budget
from kragten.cli.models import models, new
from kragten.cli.workbooks import check, functions, sheet, template
from kragten.common.errors import KragtenError

_HELP = "Measurement uncertainty in Excel. Exit status: 0 done, 1 a workbook has an error, 2 input refused."


class _Commands(Group):
    def resolve_command(self, ctx: Context, args: list[str]) -> tuple[str | None, Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command:
            _refuse_repeats(command, Context(command, ctx, name), rest)
        return name, command, rest


def _refuse_repeats(command: Command, context: Context, arguments: Sequence[str]) -> None:
    """Refuse a flag that is given twice. Click would keep its last value, and drop the others in silence."""
    values, _, flags = command.make_parser(context).parse_args(list(arguments))
    for flag in (flag for flag in flags if isinstance(flag, Option) and flags.count(flag) > 1):
        if not flag.multiple:
            advice = "; put all rows into one table" if flag.name == "inputs" else ""
            raise KragtenError(f"{flag.opts[0]} is given more than once, and only one can count{advice}")
        if twice := [value for value, count in Counter(values[str(flag.name)]).items() if count > 1]:
            raise KragtenError(f"{flag.opts[0]} {twice[0]} is given twice")


def run(arguments: Sequence[str]) -> None:
    group = _Commands(commands=[audit, batch, budget, check, functions, models, new, sheet, template], help=_HELP)
    version_option(__version__, message="kragten %(version)s")(group)
    group(_with_optional_trials(arguments), prog_name="kragten")


def _with_optional_trials(arguments: Sequence[str]) -> list[str]:
    """The arguments with a value for a bare --mc, so that a model's name after it is not taken for one."""

    def gives_trials(word: str) -> bool:
        return word == ADAPTIVE or word.removeprefix("-")[:1].isdigit()

    following = zip(arguments, [*arguments[1:], ""], strict=False)
    return [f"--mc={ADAPTIVE}" if word == "--mc" and not gives_trials(after) else word for word, after in following]
