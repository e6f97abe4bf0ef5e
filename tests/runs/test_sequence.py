"""What each measurement is taken for, and the order and pauses of a run."""

import pytest

import kragten
from kragten import KragtenError
from tests.runs.copper import DELTAS, RATIO, deltas, folder_of, simulated, table_of, warned

RATIOS = (0.4700, 0.4710, 0.4702, 0.4690, 0.4704)
TRUE = [1000 * (0.4710 / 0.4701 - 1), 1000 * (0.4690 / 0.4703 - 1)]
IDS = ("std", "ore", "std", "rock", "std")


def reduced(tmp_path, columns, **options):
    columns = {"ID": IDS, **columns, "65Cu/63Cu": RATIOS, "2SE": [1e-5] * 5}
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return kragten.batch_budgets("delta-single", table_of(rows, tmp_path / "run.csv"), **RATIO | options)


@pytest.mark.parametrize("types", [{}, {"Type": ["STD", "STD", "STD", "SMP", "STD"]}])
def test_standards_of_two_names_are_a_question_and_the_answer_replaces_the_guess(tmp_path, types):
    columns = {"ID": ["std", "ext std", "std", "rock", "std"], **types}
    with pytest.raises(KragtenError, match=r"which is the bracketing standard: ext std, std\? Name it with --standard"):
        reduced(tmp_path, columns)
    for answer in ({"roles": {"std": "standard"}}, {"roles": {"ext*": "sample"}}, {"qc": "ext std=1.9+-0.1"}):
        found = reduced(tmp_path, columns, **answer)
        assert deltas(found) == pytest.approx(TRUE)
        assert not warned(found, "different IDs")
    assert warned(reduced(tmp_path, columns, roles={"*std": "standard"}), "different IDs")


@pytest.mark.parametrize(
    "names", [("Std1", "std 2", "STD_03"), ("01 std", "03 std", "05 std"), ("NBS987", "NBS 987-1a", "nbs_987_002")]
)
def test_a_number_that_counts_the_standards_is_no_other_name(tmp_path, names):
    found = reduced(tmp_path, {"ID": [names[0], "ore", names[1], "rock", names[2]]})
    assert deltas(found) == pytest.approx(TRUE)
    assert not warned(found, "different IDs")


def test_a_number_that_names_a_material_or_comes_back_is(tmp_path):
    with pytest.raises(KragtenError, match="std 981, std 982"):
        reduced(tmp_path, {"ID": ["std 981", "ore", "std 982", "rock", "std 981"]})
    assert warned(reduced(tmp_path, {"ID": ["std1", "ore", "std2", "rock", "std1"]}), "different IDs (std1, std2)")


def test_a_standard_with_the_wrong_type_joins_the_others(tmp_path):
    columns = {"ID": ["Cu1", "ore", "Cu2", "rock", "Cu3"], "Type": ["STD", "SMP", "SMP", "SMP", "STD"]}
    assert deltas(reduced(tmp_path, columns, roles={"Cu2": "standard"})) == pytest.approx(TRUE)


def at(*times, day="2026-03-02 "):
    return {"Time": [time if len(time) > 8 else f"{day}{time}" for time in times]}


@pytest.mark.parametrize(
    ("columns", "paused"),
    [
        (at("10:00", "10:10", "10:20", "2026-03-03 09:00", "2026-03-03 09:10"), "rock"),
        (at("10:00", "10:10", "12:20", "12:30", "12:40"), "ore"),
        (at("22:00", "22:10", "22:20", "22:30", "06:40", day=""), "rock"),
        (at("23:40", "23:50", "00:00", "00:10", "00:50", day=""), ""),
        (at("08:00", "11:00", "14:00", "17:30", "20:00"), ""),  # thermal ionisation takes hours
        ({"Time (min)": [0, 10, 20, 200, 210]}, "rock"),
        ({"Time (s)": [0, 10, 20, 200, 210]}, ""),
        ({"Time": [46083.40, 46083.41, 46083.42, 46083.43, 46084.4]}, "rock"),
    ],
)
def test_a_pause_between_a_samples_standards_is_named(tmp_path, columns, paused):
    found = reduced(tmp_path, columns)
    assert deltas(found) == pytest.approx(TRUE)
    assert [text.partition(":")[0] for text in found.warnings if "long pause" in text] == [f"For {paused}"] * bool(
        paused
    )


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (at("02:30", "02:40", "02:50", "02:01", "02:11", day="2026-10-25 "), "as when the clocks change"),
        (at("01:30", "01:40", "01:50", "01:01", "01:11", day=""), "as when the clocks change"),
        ({"Time": [f"2026-10-25T{x}:00" for x in ("02:30+02", "02:40+02", "02:50+02", "02:01+01", "02:11+01")]}, ""),
        ({"Time": ["23.30", "23.40", "23.50", "00.00", "00.10"]}, "23.30 is 23:30"),
        ({"Time": ["23.3", "23.4", "23.5", "0", "0.1"]}, "23.3 is 23:30"),
        (
            {"Date": ["02.03.2026"] * 3 + ["03.03.2026"] * 2, "Time": ["23.30", "23.40", "23.50", "00.00", "00.10"]},
            "clock",
        ),
        ({"Date": ["01/02/2026"] * 3 + ["02/01/2026"] * 2, **at(*(f"10:{i}0" for i in range(5)), day="")}, "swapped"),
        ({"Date": ["02/01/2026"] * 3 + ["01/02/2026"] * 2, **at(*(f"10:{i}0" for i in range(5)), day="")}, "swapped"),
        (
            {"Date": ["03/04/2026"] * 3 + ["04/04/2026"] * 2, **at("23:30", "23:40", "23:50", "0:00", "0:10", day="")},
            "",
        ),
    ],
)
def test_a_run_that_is_in_order_stays_so(tmp_path, columns, words):
    found = reduced(tmp_path, columns)
    assert deltas(found) == pytest.approx(TRUE)
    said = [text for text in found.warnings if " order" in text]
    assert len(said) == bool(words)
    assert all(words in text for text in said)


def test_rows_that_are_moved_are_said_to_be(tmp_path):
    found = reduced(tmp_path, at("10:00", "10:30", "10:20", "10:10", "10:40"))
    assert [name for name, _ in found] == ["rock", "ore"]
    assert warned(found, "goes back from 2026-03-02 10:30:00 to 2026-03-02 10:20:00", "put in order of time")


@pytest.mark.parametrize(("hour", "order", "words"), [(2, 1, "clocks change"), (14, -1, "put in order of time")])
def test_files_whose_times_go_back(tmp_path, hour, order, words):
    run = simulated(("std", "ore", "brass", "std"))
    for one, minute in zip(run, (5, 50, 20, 55), strict=True):
        one.header = {"Analysis date": "25.10.2026", "Analysis time": f"{hour}:{minute:02}:00"}
    found = kragten.batch_budgets("delta-single", folder_of(run, tmp_path), **RATIO)
    assert deltas(found) == pytest.approx([DELTAS["ore"], DELTAS["brass"]][::order], abs=0.03)
    assert warned(found, words)


@pytest.mark.parametrize(
    ("entries", "names"), [([7] * 5, ["ore (row 3)", "ore (row 5)"]), (range(1, 6), ["ore (Run 2)", "ore (Run 4)"])]
)
def test_a_column_run_is_no_samples_name(tmp_path, entries, names):
    found = reduced(tmp_path, {"ID": ["std", "ore", "std", "ore", "std"], "Run": entries})
    assert [name for name, _ in found] == names
