"""The audit as one self-contained page for a quality file."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from jinja2 import Environment

from kragten._errors import listed
from kragten._version import __version__
from kragten.audit.identities.points import MOST_FOLLOWED
from kragten.audit.identities.results import MOST_RESULTS
from kragten.audit.report import LINKS, AuditReport


def audit_page(reports: Sequence[AuditReport]) -> str:
    source = Path(__file__).with_name("audit.html.j2").read_text(encoding="utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    when = f"{datetime.now(UTC):%Y-%m-%d at %H:%M} UTC"
    return template.render(
        reports=reports,
        version=__version__,
        when=when,
        listed=listed,
        links=LINKS,
        tried=MOST_RESULTS,
        followed=MOST_FOLLOWED,
    )
