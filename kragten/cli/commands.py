"""The commands, put together."""

from collections.abc import Sequence

from click import Group, version_option

from kragten._version import __version__
from kragten.cli.audit import audit
from kragten.cli.budgets import ADAPTIVE, batch, budget
from kragten.cli.models import models, new
from kragten.cli.workbooks import check, functions, sheet, template

_HELP = "Measurement uncertainty in Excel. Exit status: 0 done, 1 check or audit found an error, 2 input refused."


def run(arguments: Sequence[str]) -> None:
    group = Group(commands=[audit, batch, budget, check, functions, models, new, sheet, template], help=_HELP)
    version_option(__version__, message="kragten %(version)s")(group)
    group(_with_optional_trials(arguments), prog_name="kragten")


def _with_optional_trials(arguments: Sequence[str]) -> list[str]:
    """A bare --mc is given its value here, so that a model's name after it is not taken for one."""

    def gives_trials(word: str) -> bool:
        return word == ADAPTIVE or word.removeprefix("-")[:1].isdigit()

    following = zip(arguments, [*arguments[1:], ""], strict=False)
    return [f"--mc={ADAPTIVE}" if word == "--mc" and not gives_trials(after) else word for word, after in following]
