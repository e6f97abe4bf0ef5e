"""The licences of all that the page embeds."""

import json
import re
import zipfile

from tools.page.fetching import SOURCES

# Pyodide's package has no licence files. These are linked into it, and their texts come from the SPDX list.
_IN_PYODIDE = {
    "MPL-2.0": "Pyodide, by the Pyodide contributors and Mozilla. It is unchanged, and its source is at "
    "https://github.com/pyodide/pyodide.",
    "Python-2.0.1": "Python, copyright the Python Software Foundation. Its modules are only compiled.",
    "MIT": "Emscripten (the Emscripten authors), musl (Rich Felker and others), Expat (Thai Open Source Software "
    "Center, Clark Cooper and the Expat maintainers), libffi (Anthony Green, Red Hat and others), and HACL* (INRIA, "
    "CMU "
    "and Microsoft).",
    "Apache-2.0": "LLVM's libc++ and compiler-rt (the LLVM project), with the LLVM exception.",
    "BSD-2-Clause": "mpdecimal (Stefan Krah).",
    "BSD-3-Clause": "Zstandard (Meta Platforms).",
    "Zlib": "zlib (Jean-loup Gailly and Mark Adler).",
    "bzip2-1.0.6": "bzip2 (Julian Seward).",
    "0BSD": "liblzma (the XZ Utils authors).",
    "blessing": "SQLite, which is in the public domain.",
}


def licences(folder, wheels):
    """The texts, by what they are of."""
    modules = folder / "node_modules"
    version = json.loads((modules / "pyodide/package.json").read_bytes())["version"]
    parts = []
    for name, covered in _IN_PYODIDE.items():
        text = json.loads((modules / f"spdx-license-list/licenses/{name}.json").read_bytes())["licenseText"]
        parts.append(f"{covered}\n\n{text}")
    own = (SOURCES.parent / "LICENSE").read_text(encoding="utf-8")
    found = {"kragten": own, f"Pyodide {version}, with Python and its libraries": _joined(parts)}
    return found | {" ".join(wheel.name.split("-")[:2]): _of_wheel(wheel) for wheel in wheels}


def _of_wheel(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if re.search(r"dist-info/.*(LICEN[SC]E|COPYING|AUTHORS)", name)]
        if not names:
            raise SystemExit(f"{wheel.name} has no licence file")
        return _joined(archive.read(name).decode(errors="replace") for name in names)


def _joined(texts):
    return f"\n\n{'─' * 40}\n\n".join(text.strip() for text in texts)
