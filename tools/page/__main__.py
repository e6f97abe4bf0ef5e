"""python -m tools.page -o kragten.html"""

import argparse
from pathlib import Path

from tools.page.building import build

parser = argparse.ArgumentParser(prog="python -m tools.page", description="Build the page. It needs Node.js and npm.")
parser.add_argument("-o", "--output", type=Path, default=Path("kragten.html"), help="the file to write")
output = parser.parse_args().output
if output.suffix.lower() != ".html" or not output.parent.is_dir():
    parser.error(f"{output}: name an .html file in a folder that exists")
build(output)
print(f"Wrote {output}, {output.stat().st_size / 1e6:.1f} MB")
