"""What the page asks of kragten. It uses the public API alone, and speaks JSON with src/protocol.ts.

The files of a job are in the working folder. Each job brings all that it needs, so a new worker can take over.
"""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import kragten

Progress = Callable[[int, int], None]
Json = dict[str, Any]


class Jobs:
    """A job that makes a file gives it as `content`."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._audit: tuple[Json, Any] = ({}, None)

    def run(self, job: str, arguments: str) -> tuple[str, bytes | None]:
        try:
            found = getattr(self, job)(**json.loads(arguments))
        except kragten.KragtenError as error:
            return json.dumps({"refusal": str(error)}), None
        except MemoryError:
            return json.dumps({"refusal": "There is not enough memory for this job."}), None
        content = found.pop("content", None)
        return json.dumps({"value": found}, allow_nan=False, default=str), content

    def _audited(self, audit: Json) -> Any:
        if audit != self._audit[0]:
            self._audit, named = ({}, None), {"result": audit["result"], "progress": self._progress}
            if audit["master"]:
                self._audit = audit, kragten.audit_copies(audit["paths"], audit["master"], **named)
            else:
                self._audit = audit, kragten.audit_workbooks(audit["paths"], cells=audit["cells"], **named)
        return self._audit[1]

    def verdicts(self, audit: Json) -> Json:
        found = self._audited(audit)
        return {"tally": found.tally, "verdicts": list(map(asdict, found.verdicts))}

    def audit_report(self, audit: Json, file: str | None) -> Json:
        return {"content": self._audited(audit).to_html(file).encode()}

    def audit_json(self, audit: Json) -> Json:
        return {"content": json.dumps(self._audited(audit).to_dict(), indent=2, ensure_ascii=False).encode()}

    def annotated(self, audit: Json, file: str) -> Json:
        return _written(f"copy{Path(file).suffix}", lambda path: self._audited(audit).annotate(file, path))

    def rebuilt(self, audit: Json, file: str) -> Json:
        found = kragten.rebuild_model(file, result=audit["result"], cells=audit["cells"])
        return {"content": found.text.encode(), "ok": found.ok, "account": str(found)}

    def form(self, model: str, blank: bool) -> Json:
        return {"form": kragten.model_form(model, blank=blank)}

    def filled(self, form: Json, inputs: str, options: Json) -> Json:
        found = kragten.form_budget(form, inputs, progress=self._progress, **options)
        own = {key: getattr(found, key) for key in ("form", "steps", "outputs", "tables", "text", "options", "status")}
        return own | {"remarks": list(map(asdict, found.remarks)), "html": found.to_html()}

    def workbook(self, model: str, options: Json) -> Json:
        with _scratch("book.xlsx") as path:
            checked = kragten.write_sheet(model, path, **options)
            doubts = [finding.message for finding in checked.findings if finding.severity == "warning"]
            return {"content": path.read_bytes(), "ok": not doubts, "account": " ".join([checked.verdict, *doubts])}

    def budget_report(self, model: str, options: Json) -> Json:
        return _written("report.html", lambda to: kragten.budget(model, report=to, progress=self._progress, **options))

    def template(self, name: str, example: bool, ratio: str | None) -> Json:
        return _written("book.xlsx", lambda path: kragten.write_template(name, path, example=example, ratio=ratio))


@contextmanager
def _scratch(name: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, name)


def _written(name: str, write: Callable[[Path], object]) -> Json:
    with _scratch(name) as path:
        write(path)
        return {"content": path.read_bytes()}
