"""Putting the page together."""

import base64
import hashlib
import json
import re
import tempfile
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from kragten import __version__, registry
from kragten.common.files import WORKBOOK_SUFFIXES
from kragten.model.specification import RULES
from kragten.model.statements import BOUNDED, DISTRIBUTIONS, PARAMETERS, STATEMENTS
from kragten.reports.pages import PAGE
from tools.page.examples import example_workbooks
from tools.page.fetching import SOURCES, call, fetch
from tools.page.licences import licences
from tools.page.runtime import packed_runtime

MAX_BYTES = 25_000_000


def build(output):
    with tempfile.TemporaryDirectory() as scratch:
        wheels = fetch(folder := Path(scratch))
        page = assembled(folder, wheels, packed_runtime(folder, wheels))
    if len(page) > MAX_BYTES:
        raise SystemExit(f"the page has {len(page):,} bytes, and may have {MAX_BYTES:,}")
    output.write_bytes(page)


def assembled(folder, wheels, runtime):
    environment = Environment(loader=FileSystemLoader(SOURCES), autoescape=True, undefined=StrictUndefined)
    environment.trim_blocks = environment.lstrip_blocks = True
    script = _bundled(folder, "src/main.ts", f"--define:DECLARED={json.dumps(declared())}")
    # A report in its frame is under the page's policy too, so its script must be named there.
    allowed = (script, (PAGE / "sources.js").read_text(encoding="utf-8"))
    page = environment.get_template("index.html.j2").render(
        version=__version__,
        hashes=" ".join(f"'sha256-{_base64(hashlib.sha256(text.encode()).digest())}'" for text in allowed),
        style="".join((place / "page.css").read_text(encoding="utf-8") for place in (PAGE, SOURCES)),
        suffixes=",".join(WORKBOOK_SUFFIXES),
        models={name: registry.registered(name).title for name in registry.names()},
        licences=licences(folder, wheels),
        examples={name: _base64(content) for name, content in example_workbooks().items()},
        script=script,
        worker=_bundled(
            folder, "src/worker.ts", "--define:import.meta.url=self.name", "--external:node:*", "--external:ws"
        ),
        runtime=_base64(runtime),
    )
    return page.strip().encode()


def declared():
    """What the form offers, from the package's own declarations. page/src/modules.d.ts has its type."""
    return {
        "statements": {
            key: {"title": own.title, "parameter": own.parameter and own.parameter.key, "isBounded": not own.divisor}
            for key, own in STATEMENTS.items()
        },
        "distributions": {name: own.parameter and own.parameter.key for name, own in DISTRIBUTIONS.items()},
        "bounded": BOUNDED,
        "symbols": {key: own.symbol for key, own in (STATEMENTS | PARAMETERS).items()},
        "rules": {name: rule.words for name, rule in RULES.items()},
    }


def _bundled(folder, entry, *options):
    """Not minified, so that whoever doubts the page can read it."""
    script = call(folder, "npm", "exec", "--no", "--", "esbuild", entry, "--bundle", "--target=es2022", *options)
    if re.search(r"(?i)</script|<!--", script):
        raise SystemExit(f"{entry} has text that would end its <script> element")
    return script


def _base64(content):
    return base64.b64encode(content).decode()
