"""Whole-process time and peak memory, each beside its peer in the same run. For Linux; prints Markdown."""

import compileall
import os
import platform
import random
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

from tools.peers import INPUTS, PAIRS

ROOT = Path(__file__).parent.parent
KRAGTEN = [sys.executable, "-m", "kragten"]
PEERS = [sys.executable, str(Path(__file__).with_name("peers.py"))]


def measured(command, due=0):
    """The time in seconds, and the peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != due:
        raise SystemExit(f"failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def row(job, ours, peer_name="", peer=None, repeats=5, status=0):
    """Ours and the peer take turns, so that a slow spell of the machine falls on both."""
    runs = [(*measured([*KRAGTEN, *ours], status), measured(peer)[0] if peer else 0) for _ in range(repeats)]
    seconds, peak, theirs = map(statistics.median, zip(*runs, strict=True))
    beside = f"{peer_name} | {theirs:.2f} s | {seconds / theirs:.2f}× |" if peer else "| | |"
    print(f"| {job} | {seconds:.2f} s | {peak:.0f} MB | {beside}", flush=True)


def batch_arguments(folder, count):
    rng, table, common = random.Random(1), folder / f"samples{count}.csv", folder / "common.csv"
    varied = ("int85", "int86", "int87", "int88")
    with table.open("w") as out:
        out.write(f"sample,{','.join(varied)},u(P87_86),u(P88_86)\n")
        for i in range(count):
            figures = [INPUTS[name][0] for name in varied] + [5.5e-5, 6e-4]
            out.write(f"S{i}," + ",".join(f"{x * rng.uniform(0.999, 1.001):.9g}" for x in figures) + "\n")
    lines = [f"{name},{value},{u}\n" for name, (value, u) in INPUTS.items()]
    common.write_text(
        "name,value,u\n" + "".join(lines) + "".join(f'"r({a},{b})",{r},\n' for (a, b), r in PAIRS.items())
    )
    return ["batch", "sr-internal", table, "--inputs", common, "-o", folder / "out.csv", "--force"]


def write_large_workbook(path, formulas):
    """Rows of data reduction in ten formulas, one of them a hand-derived uncertainty."""
    import xlsxwriter

    rng = random.Random(1)
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for r in range(1, int(formulas) // 10 + 1):
            sheet.write_row(r - 1, 0, [rng.uniform(5, 6), 0.01, rng.uniform(0.6, 0.7), 0.001])
            texts = [f"A{r}/C{r}", f"E{r}*SQRT((B{r}/A{r})^2+(D{r}/C{r})^2)", f"LN(8.37861/E{r})/0.022972"]
            texts += [f"1.0116357^G{r}", f"E{r}*H{r}", f'IF(I{r}>8.5,"high","ok")', f"AVERAGE(A{r}:D{r})"]
            texts += [f"ROUND(I{r},4)", f"L{r}-$L$1", f"N{r - 1}+M{r}" if r > 1 else "M1"]
            for column, text in enumerate(texts, 4):
                sheet.write_formula(r - 1, column, text, None, "")  # LibreOffice would keep a stored 0


def office(folder, *paths):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    return ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "saved", *paths]


def write_running_sum(path, rows):
    import xlsxwriter

    rng = random.Random(1)
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for r in range(1, rows + 1):
            sheet.write(r - 1, 0, rng.random())
            sheet.write_formula(r - 1, 1, f"SUM($A$1:A{r})", None, "")


def write_criteria(path, rows):
    """A mean of each row's group, a running count of it, and a rank."""
    import xlsxwriter

    rng = random.Random(1)
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for r in range(1, rows + 1):
            sheet.write_row(r - 1, 0, [f"S{rng.randrange(rows // 10)}", rng.random()])
            texts = f"AVERAGEIF(A:A,A{r},B:B)", f"COUNTIF($A$1:A{r},A{r})", f'COUNTIF(B:B,">"&ROUND(B{r},3))'
            for column, text in enumerate(texts, 2):
                sheet.write_formula(r - 1, column, text, None, "")


def write_flierl(path, _):
    """The filled workbook, without its stored results."""
    from openpyxl import load_workbook

    load_workbook(ROOT / "workbooks/flierl-2020.xlsx").save(path)


def audit_row(job, folder, write, size, beside=True):
    """LibreOffice recalculates the file without results. kragten gets it with them, and so compares them too."""
    path = folder / f"{write.__name__}{size}.xlsx"
    # In a process of its own, since a child's peak memory starts from its parent's.
    code = f"from tools.benchmark import {write.__name__} as write; write({str(path)!r}, {size})"
    subprocess.run([sys.executable, "-c", code], check=True)
    measured(office(folder, path))
    peer = office(folder, path) if beside else None
    row(job, ["audit", folder / "saved" / path.name], "LibreOffice", peer, repeats=5 if beside else 1)


def write_copy(path, seed):
    """A Kragten table of 30 inputs and 1,022 formulas. One copy in five has moved down, and one in ten has a slip."""
    import xlsxwriter
    from xlsxwriter.utility import xl_col_to_name

    rng, count, top = random.Random(seed), 30, 2 + 3 * (seed % 5 == 1)
    rows, result = range(top, top + count), top + count
    with xlsxwriter.Workbook(path) as book:
        sheet, cells = book.add_worksheet(), {}
        for i, row in enumerate(rows):
            sheet.write_row(row - 1, 0, [f"x{i}", rng.uniform(1, 2), rng.uniform(0.001, 0.002)])
        for i, column in enumerate(map(xl_col_to_name, range(3, 4 + count)), -1):
            cells |= {f"{column}{row}": f"$B{row}" + f"+$C{row}" * (row == top + i) for row in rows}
            cells[f"{column}{result}"] = "".join(f"{'*/'[row % 2 - top % 2]}{column}{row}" for row in rows)[1:]
            if i >= 0:
                cells[f"{column}{result + 1}"] = f"{column}{result}-$D{result}"
                cells[f"{column}{result + 2}"] = f"{column}{result + 1}^2"
        cells[f"D{result + 3}"] = f"SQRT(SUM(E{result + 2}:{column}{result + 2}))"
        cells[f"D{result + 4}"] = f"2*D{result + 3}"
        if seed % 10 == 3:
            cells[f"G{result + 2}"] = f"G{result + 1}"
        for place, formula in cells.items():
            sheet.write_formula(place, formula, None, "")


def copies_row(folder):
    (copies := folder / "copies").mkdir()
    files = [copies / f"{seed}.xlsx" for seed in range(201)]
    for seed, path in enumerate(files):
        write_copy(path, seed)
    measured(peer := office(folder, *files))
    saved = [folder / "saved" / path.name for path in files]
    job = ["audit", *saved[1:], "--against", saved[0]]
    row("200 copies of 1,000 formulas against their master", job, "LibreOffice", peer, status=1)


def sheet_arguments(folder, count):
    path = folder / f"model{count}.toml"
    steps = "".join(f"s{i} = " + " * ".join(f"x{j}" for j in range(i, i + 10)) + "\n" for i in range(0, count, 10))
    total = " + ".join(f"s{i}" for i in range(0, count, 10))
    inputs = "".join(f"x{i} = {{ value = {1 + i / 1000}, u = 0.001 }}\n" for i in range(count))
    path.write_text(f'equations = """\n{steps}y = {total}\n"""\n[outputs]\ny = {{}}\n[inputs]\n{inputs}')
    return ["sheet", path, "-o", folder / "sheet.xlsx", "--force"]


def worksheet_functions():
    from kragten import udf

    x, y = [0, 1, 2, 3, 4], [1.0, 2.1, 2.9, 4.2, 5.0]
    logs = [-4.44 + 1e-5 * v for v in y], [-5.49 + 2e-5 * v * v for v in y]
    table = [[name, *figures] for name, figures in INPUTS.items()]
    calls = {
        "MU_StdAdd_wz": lambda: udf.MU_StdAdd_wz(x, y, 1.0, 1.0, 10.0, 0.001),
        "co2_all_in_one, corrected": lambda: udf.co2_all_in_one(*logs, x, True),
        "kragten_u of sr-internal": lambda: udf.kragten_u("sr-internal", table),
    }
    for name, call in calls.items():
        assert not isinstance(call(), str)
        print(f"| One call of {name} | {timeit.timeit(call, number=200) * 5:.2f} ms | | | | |")


def page_rows(folder):
    """In a new Chromium each time, from the file to the first report. The workbook is a Kragten table of 30 inputs."""
    from playwright.sync_api import sync_playwright

    from tools.page.browser import chromium, until_ready
    from tools.page.building import build

    build(page := folder / "kragten.html")
    write_copy(book := folder / "usual.xlsx", 3)
    measured(office(folder, book))
    book, runs = folder / "saved" / book.name, []
    with sync_playwright() as playwright:
        for _ in range(5):
            with playwright.chromium.launch(executable_path=chromium()) as browser:
                tab, start = browser.new_page(offline=True), time.perf_counter()
                tab.goto(page.as_uri())
                until_ready(tab)
                ready = time.perf_counter()
                tab.set_input_files("#choose-workbooks-input", book)
                tab.frame_locator("#report iframe").get_by_text("Needs correcting").wait_for()
                audited = time.perf_counter()
            peer = [*KRAGTEN, "audit", book, "--report", folder / "audit.html", "--force"]
            runs.append((ready - start, audited - ready, measured(peer, 1)[0]))
    ready, audit, theirs = map(statistics.median, zip(*runs, strict=True))
    print(f"| The page of {page.stat().st_size / 1e6:.1f} MB, until it is ready | {ready:.2f} s | | | | |")
    beside = f"`audit --report` | {theirs:.2f} s | {audit / theirs:.2f}× |"
    print(f"| Its first audit, of 1,000 formulas, with the report | {audit:.2f} s | | {beside}", flush=True)


def main(folder):
    compileall.compile_dir(ROOT / "kragten", quiet=1)  # as installing it does
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Job | Time | Memory | Peer | Its time | Ratio |\n|---|---|---|---|---|---|")
    row("One budget from a cold start", ["budget", "sr-internal"], "GTC script", [*PEERS, "gtc_budget"], 7)
    batch = batch_arguments(folder, 30_000)
    row("`batch`, 30,000 samples to CSV", batch, "GTC loop", [*PEERS, "gtc_batch", batch[2], folder / "gtc.csv"])
    trials = ["budget", "sr-internal", "--mc"]
    row("10^7 Monte Carlo trials", [*trials, "1e7"], "plain NumPy", [*PEERS, "numpy_monte_carlo", 10**7], 7)
    written = folder / "mixture.xlsx"
    mixture = ["sheet", "mixture-k-factors-12", "-o", written, "--force"]
    row("`sheet mixture-k-factors-12`", mixture, "LibreOffice", office(folder, written))
    audit_row("Audit of 100,000 formulas", folder, write_large_workbook, 100_000)
    audit_row("Audit of a running sum, 12,000 rows", folder, write_running_sum, 12_000)
    audit_row("Audit of AVERAGEIF and COUNTIF, 5,000 rows", folder, write_criteria, 5_000)
    audit_row("Audit of the filled Flierl workbook", folder, write_flierl, 0)
    copies_row(folder)
    row("10^5 trials of `co2-k-factors`", ["budget", "co2-k-factors", "--mc", "1e5"])
    row("`sheet`, 100 inputs", sheet_arguments(folder, 100))
    row("`batch`, 300,000 samples", batch_arguments(folder, 300_000), repeats=1)
    row("10^8 Monte Carlo trials", [*trials, "1e8"], repeats=1)
    audit_row("Audit of 1,000,000 formulas", folder, write_large_workbook, 1_000_000, beside=False)
    audit_row("Audit of a running sum, 120,000 rows", folder, write_running_sum, 120_000, beside=False)
    audit_row("Audit of AVERAGEIF and COUNTIF, 50,000 rows", folder, write_criteria, 50_000, beside=False)
    row("`sheet`, 320 inputs (ten times the cells)", sheet_arguments(folder, 320), repeats=1)
    worksheet_functions()
    page_rows(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
