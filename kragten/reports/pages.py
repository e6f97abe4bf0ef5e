"""Self-contained HTML pages for a quality file. Their templates, style and script are in page/."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from kragten._version import __version__
from kragten.common.text import UNWRITABLE, counted

PAGE = Path(__file__).with_name("page")


@cache  # compiling a template takes far longer than filling it, which a form does at each keystroke
def _environment(template: str) -> Environment:
    """One for each page, since their filters differ."""
    return Environment(
        loader=FileSystemLoader(PAGE), autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=StrictUndefined
    )


def rendered(
    template: str, filters: Mapping[str, Callable[..., Any]], shared: Mapping[str, Any], **context: Any
) -> str:
    """What is `shared` is known to imported macros too."""
    environment = _environment(template)
    environment.filters |= {"counted": counted, **filters}
    environment.globals |= shared
    when, style = f"{datetime.now(UTC):%Y-%m-%d at %H:%M} UTC", (PAGE / "page.css").read_text(encoding="utf-8")
    page = environment.get_template(template).render(version=__version__, when=when, style=style, **context)
    return UNWRITABLE.sub("\ufffd", page)
