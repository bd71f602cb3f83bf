"""Files with many reports for each terminal."""

import inspect
import json

import pytest

from bhlab.cli import main
from bhlab.files.moments import SILENCE_S
from bhlab.files.terminals import read_reports
from bhlab.files.times import parse_time
from bhlab.tracking.replay import track
from bhlab.tracking.reports import Reports

LOG = """mmsi,time,lat,lon
2,2024-03-14T10:20:00,56.2,11
1,2024-03-14T10:30:00,91,181
1,2024-03-14T10:10:00,55.1,10
1,2024-03-14T11:00:00+01:00,55.0,10
"""


def log(*times):
    """One terminal, which is at x = 0, 1, 2 ... at these times."""
    return "id,time,x_km,y_km\n" + "".join(f"a,{time},{x},0\n" for x, time in enumerate(times))


def test_the_latest_valid_report_counts(read, places):
    assert list(places(read(LOG)).items()) == [("1", (55.1, 10)), ("2", (56.2, 11))]


def test_a_chosen_moment(read, refusal, places):
    assert places(read(LOG, at="2024-03-14 10:10")) == {"1": (55.1, 10)}
    early = read(LOG, at="2024-03-14 10:09")
    assert places(early) == {"1": (55.0, 10)}
    assert early.left_out["first seen after the chosen time"] == 1
    assert "from 2024-03-14T10:00:00Z" in refusal(LOG, at="2024-03-13")
    assert any("after the last report" in note for note in read(LOG, at="2024-03-14 10:25").notes)
    assert "--column time=NAME" in refusal("lat,lon\n55,10\n", at="2024-03-14")


def test_ties_do_not_depend_on_the_order_of_rows(read, save):
    rows = ["a,5,1,9\n", "a,5,2,3\n"]
    for body in rows, rows[::-1]:
        content = "id,time,x_km,y_km\n" + "".join(body)
        assert read(content).xy_km.tolist() == [[2, 3]]
        assert read_reports(save(content)).xy_km[-1].tolist() == [2, 3]


def test_day_and_month_matter_only_when_they_change_the_result(read, refusal):
    assert read(log("03/04/2024 10:00", "03/04/2024 09:00")).xy_km[0, 0] == 0
    assert read(log("03/04/2024 10:00", "03/04/2024 09:00"), at="03/04/2024 09:05").xy_km[0, 0] == 1
    assert read(log("03/04/2024", "04/03/2024", "13/01/2024")).xy_km[0, 0] == 0
    crossed = log("03/04/2024", "04/03/2024")
    assert "--date-order" in refusal(crossed)
    assert read(crossed, date_order="day-first").xy_km[0, 0] == 0
    assert read(crossed, date_order="month-first").xy_km[0, 0] == 1
    assert "--date-order" in refusal(log("03/04/2024 10:00"), at="2024-03-04 10:05")
    assert "one way" in refusal(log("13/04/2024", "04/13/2024"))
    assert "row 2" in refusal(log("13/04/2024", "01/01/2024"), date_order="month-first")


def test_bad_times_matter_only_when_times_do(read, refusal):
    assert len(read("id,date,lat,lon\na,last spring,55,10\nb,1987?,55,11\n")) == 2
    assert "row 3, column 'time': 'later'" in refusal(log("2024-03-14", "later"))
    assert read(log("2024-03-14", "")).xy_km[0, 0] == 0


def test_date_and_time_in_two_columns(read):
    content = "id,date,time,x_km,y_km\na,2024-03-15,00:10,1,0\na,2024-03-14,23:50,2,0\n"
    assert read(content).xy_km[0, 0] == 1
    assert read(content.replace("00:10", "001000").replace("23:50", "235000")).xy_km[0, 0] == 1


def test_a_terminal_keeps_its_last_known_rate(read):
    assert read("id,t,x_km,y_km,rate_bps\na,1,0,0,5\na,2,0,0,7\na,3,0,0,\n").load_bps == 7


def test_ids_that_a_spreadsheet_rounded_are_refused(refusal):
    assert "rounded" in refusal("mmsi,t,lat,lon\n2.19E+08,1,55,10\n2.19E+08,2,56,10\n")


def test_a_long_log_survives_a_damaged_row(read, refusal):
    result = read(log(*range(1500)) + "a,9999,1#,0\n")
    assert (result.xy_km[0, 0], result.left_out) == (1499, {"damaged row": 1})
    assert any("row 1502" in note for note in result.notes)
    assert "row 12" in refusal(log(*range(10)) + "a,9999,1#,0\n")


def test_reports_come_in_time_order(save):
    reports = read_reports(
        save(LOG + "3,2024-03-14,10,10\n,2024-03-14,55,10\n2,,55,10\n"), center_deg=(55, 10)
    )
    assert (reports.time_s - parse_time("2024-03-14 10:00")).tolist() == [0, 600, 1200]
    assert (reports.ids, reports.terminal.tolist()) == (("1", "2"), [0, 0, 1])
    assert reports.xy_km[:, 1] == pytest.approx([0, 11.1, 134], abs=0.1)
    assert reports.rate_bps.tolist() == [5e8, 5e8]
    assert reports.left_out == {
        "no fix (latitude 91 or longitude 181)": 1,
        "no id": 1,
        "no time": 1,
        "beyond 500 km of the centre": 1,
    }


def test_one_ambiguous_day_can_be_tracked(save):
    reports = read_reports(save(log("03/04/2024 10:00", "03/04/2024 10:01")))
    assert reports.time_s[1] - reports.time_s[0] == 60
    assert any("--date-order" in note for note in reports.notes)


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (log("03/04/2024 23:59", "04/04/2024 00:01"), "--date-order"),
        (log(45365.5, 45365.51), "time_s"),
        ("id,lat,lon\na,55,10\n", "--column time=NAME"),
        ("time,lat,lon\n1,55,10\n", "--column id=NAME"),
    ],
)
def test_files_that_cannot_be_tracked(save, content, cure):
    with pytest.raises(ValueError, match=cure):
        read_reports(save(content))


@pytest.mark.parametrize(
    "change",
    [{"time_s": [2, 1]}, {"terminal": [0, 1]}, {"xy_km": [[0, 0]]}, {"rate_bps": -1}],
)
def test_reports_are_checked(change):
    values = {"time_s": [1, 2], "terminal": [0, 0], "xy_km": [[0, 0]] * 2, "rate_bps": 1}
    assert len(Reports(**values, ids=["a"])) == 2
    with pytest.raises(ValueError, match=next(iter(change))):
        Reports(**values | change, ids=["a"])


GONE = """id,time,x_km,y_km
left,2026-04-22T08:00:00,1,0
quiet,2026-04-26T09:49:59,2,0
just,2026-04-26T09:50:00,3,0
back,2026-04-20T10:00:00,4,0
back,2026-04-26T09:59:00,5,0
"""


def test_a_moment_leaves_out_those_that_fell_silent(read, refusal):
    result = read(GONE, at="2026-04-26T10:00")
    assert (result.ids, result.left_out) == (("back", "just"), {"silent for over 600 s": 2})
    assert read(GONE, at="2026-04-26T10:00", silence_s=601).ids == ("back", "just", "quiet")
    assert read(GONE, silence_s=60).ids == ("back",)
    assert len(read(GONE)) == 4
    assert "--silence-s" in refusal(GONE, at="2026-05-01")
    assert inspect.signature(track).parameters["silence_s"].default == SILENCE_S


def test_the_command_passes_the_silence_on(save, capsys):
    words = ["plan", str(save(GONE)), "--method", "grid", "--json", "--at", "2026-04-26T10:00"]
    assert main([*words, "--silence-s", "100"]) == 0
    assert json.loads(capsys.readouterr().out)["left_out"] == {"silent for over 100 s": 3}


def test_dated_sites_do_not_fall_silent(read):
    content = "id,date,x_km,y_km\na,2019-03-14,1,0\nb,2021-05-20,2,0\nc,2027-01-15,3,0\n"
    assert read(content, at="2026-04-26T10:00").ids == ("a", "b")


@pytest.mark.parametrize("header", ["name,date", "Site,time", "station name,surveyed_at"])
@pytest.mark.parametrize(
    "times",
    [
        ["2024-03-01", "2024-05-09", "2024-03-01", "2025-01-17"],
        ["2024-03-01 09:00", "2024-03-02 11:00", "2024-03-01 10:00", "2024-03-04 08:00"],
        ["2024-03-01 09:00"] * 4,
    ],
)
def test_sites_that_share_a_name_stay_apart(read, header, times):
    names = ["Post", "Post", "Clinic", "Post"]
    rows = (
        f"{name},{time},{x},0\n" for x, (name, time) in enumerate(zip(names, times, strict=True))
    )
    result = read(f"{header},x_km,y_km\n" + "".join(rows))
    assert result.xy_km[:, 0].tolist() == [0, 1, 2, 3]
    assert any("repeats" in note for note in result.notes)


def test_a_file_that_could_be_a_list_or_a_log_names_the_option(read):
    sites = "name,date,x_km,y_km\nPost,2024-03-01,1,0\nPost,2024-05-09,2,0\n"
    assert any("--column id='name'" in note for note in read(sites).notes)
    assert read(sites, columns={"id": "name"}).xy_km.tolist() == [[2, 0]]
    assert len(read(sites.replace("name", "vessel name"))) == 1
    for close in "2024-03-01 00:05", "2024-03-02":
        moving = read(sites.replace("2024-05-09", close))
        assert moving.xy_km.tolist() == [[2, 0]]
        assert any("--column id=none" in note for note in moving.notes)
    assert len(read(sites.replace(",2,0", ",1,0"))) == 1  # one station, read twice


@pytest.mark.parametrize("name", ["TSTAMP", "received", "zeit", "timestampExternal"])
@pytest.mark.parametrize(
    "times",
    [
        ("2026-04-26T10:00:04Z", "2026-04-26T09:58:58Z"),
        ("26.04.2026 10:00", "26.04.2026 09:58"),
        (1777197604, 1777197538),
        (1777197604000, 1777197538000),
    ],
)
@pytest.mark.parametrize("other", ["timestamp", "speed"])
def test_a_time_column_is_known_by_its_values(read, name, times, other):
    rows = f"1,7,1,0,4,{times[0]},2026-05-01 08:00\n2,7,2,0,58,{times[1]},2026-05-02 08:00\n"
    result = read(f"id,mmsi,x_km,y_km,{other},{name},ETA\n{rows}")
    assert (result.ids, result.xy_km.tolist()) == (("7",), [[1, 0]])


def test_times_in_doubt_are_asked_for(read, refusal):
    seconds = "mmsi,timestamp,x_km,y_km\n7,58,1,0\n7,4,2,0\n"
    assert "second of the minute" in refusal(seconds)
    assert read(seconds, columns={"time": "timestamp"}).xy_km[0, 0] == 1
    assert "second of the minute" in refusal(
        seconds.replace("mmsi", "UserID").replace("7", "2" * 9)
    )
    untidy = "mmsi,timestamp,rx,x_km,y_km\n7,58.0,1777197538,1,0\n7,NA,1777197604,2,0\n"
    assert read(untidy).xy_km[0, 0] == 2
    row = "a,{0},0,2026-04-26 10:0{0},2026-04-26 11:0{0}\n".format
    assert "--column time=NAME" in refusal("id,x_km,y_km,sent,stored\n" + row(1) + row(2))


def test_a_time_that_nothing_needs_changes_nothing(read):
    listed = read("id,x_km,y_km,made\nb,1,0,2026-04-26 10:00\na,2,0,2026-04-26 11:00\n")
    assert listed.ids == ("b", "a")
    counted = "id,t,x_km,y_km,made\na,1,1,0,2020-01-01 10:00\na,2,2,0,2020-01-01 10:00\n"
    assert read(counted).xy_km[0, 0] == 2


def test_a_long_log_bears_a_run_of_damaged_rows_at_its_start(read):
    result = read("id,t,lat,lon\n" + "a,1,5x,10\n" * 40 + "a,2,55,10\n" * 50_000)
    assert result.left_out == {"damaged row": 40}
