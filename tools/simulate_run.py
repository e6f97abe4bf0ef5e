"""The simulated run of the templates, as the files of a Neptune."""

from datetime import datetime, timedelta

from kragten.sheets.run.example import CYCLES, MASSES, SPIKE, simulated_run


def run_files():
    """The content of each file, by name."""
    return {
        f"{i:03}_{name}.exp": _file(i, name, cycles).encode() for i, (name, cycles) in enumerate(simulated_run(), 1)
    }


def _file(number, name, cycles):
    start = datetime(2026, 1, 15, 9) + timedelta(minutes=6 * number)
    kind = {"blank": "BLK", "wash": "BLK", "SRM987": "STD"}.get(name, "SMP")
    lines = [
        "Neptune Analysis Data Report",
        f"Filename: D:\\Data\\{number:03}_{name}.dat",
        f"Sample ID: {name}",
        f"Run number: {number}",
        f"Analysis date: {start:%d.%m.%Y}",
        f"Analysis time: {start:%H:%M:%S}",
        "Comment: simulated data",
        f"SampleType: {kind}",
        "",
        "\t".join(["Cycle", "Time", *MASSES, "87Sr/86Sr (1)"]),
    ]
    for cycle, voltages in enumerate(cycles, 1):
        spike = (name, cycle) == SPIKE
        ratio = f"{'X' if spike else ''}{voltages[2] / voltages[1]:.7e}"
        time = f"{start + timedelta(seconds=8 * cycle):%H:%M:%S}:000"
        lines.append("\t".join([str(cycle), time, *(f"{v:.7e}" for v in voltages), ratio]))
    lines.append("\t".join(["***", "Valid Values", *[f"{CYCLES}({CYCLES})"] * 7]))
    return "\r\n".join(lines) + "\r\n"
