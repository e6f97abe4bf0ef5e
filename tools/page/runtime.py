"""Python, the libraries and kragten, packed as page/src/runtime.ts unpacks them."""

import gzip
import io
import json
import re
import shutil
import zipfile

from tools.page.fetching import SOURCES, call

# Tests, type stubs, tables for X-rays, what builds extensions, and code for Linux or for Python 2.
_UNUSED = re.compile(
    r"(^|/)(tests|testsuite|f2py|_pyinstaller|doc|include|_examples|xsf)/|\.data/|\.(pyi|pxd|a|c)$|linux|olefile2"
)


def packed_runtime(folder, wheels):
    pyodide, python = folder / "node_modules/pyodide", folder / "python"
    with zipfile.ZipFile(pyodide / "python_stdlib.zip") as archive:
        archive.extractall(python / "stdlib")
    for wheel in wheels:
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(python / "site", [name for name in archive.namelist() if not _UNUSED.search(name)])
    shutil.copytree(SOURCES.parent / "kragten", python / "site/kragten", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(folder / "jobs.py", python / "site")
    call(folder, "node", "compile.mjs", python)
    lock = json.loads((pyodide / "pyodide-lock.json").read_bytes())
    files = {
        "pyodide.asm.wasm": (pyodide / "pyodide.asm.wasm").read_bytes(),
        "pyodide-lock.json": json.dumps(lock | {"packages": {}}).encode(),
        "python_stdlib.zip": _zipped(_compiled(python / "stdlib")),
        **{f"site/{name}": content for name, content in _compiled(python / "site").items()},
    }
    sizes = json.dumps([[name, len(content)] for name, content in files.items()])
    return gzip.compress(b"".join([sizes.encode(), b"\n", *files.values()]), mtime=0)


def _compiled(folder):
    paths = sorted(path for path in folder.rglob("*") if path.is_file() and path.suffix != ".py")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _zipped(files):
    """Not compressed, since the whole will be."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()
