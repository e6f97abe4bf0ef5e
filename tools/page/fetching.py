"""The pinned packages, from npm and PyPI. Both check what they fetch against its hash."""

import shutil
import subprocess
import sys
from pathlib import Path

SOURCES = Path(__file__).parents[2] / "page"
_PLATFORMS = ("pyemscripten_2026_0_wasm32", "manylinux2014_x86_64")


def call(folder, program, *arguments):
    """Gives what it prints."""
    if not (found := shutil.which(program)):
        raise SystemExit(f"{program} is not installed. Building the page needs Node.js 20 or later, with npm.")
    done = subprocess.run([found, *map(str, arguments)], cwd=folder, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise SystemExit(f"{Path(program).name} {arguments[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def fetch(folder):
    """Makes `folder` a copy of the sources with node_modules, and gives the wheels."""
    shutil.copytree(SOURCES, folder, ignore=shutil.ignore_patterns("node_modules", "__pycache__"), dirs_exist_ok=True)
    call(folder, "npm", "ci", "--omit=dev", "--ignore-scripts")
    wanted = ["--python-version=3.14", "--only-binary=:all:", *(f"--platform={name}" for name in _PLATFORMS)]
    call(
        folder, sys.executable, "-m", "pip", "download", "--no-deps", "-r", "requirements.txt", "-d", "wheels", *wanted
    )
    return sorted((folder / "wheels").iterdir())
