"""Files as their publishers wrote them, when a copy lies beside the checkout."""

from pathlib import Path

import pytest

from bhlab.files.terminals import read_reports, read_terminals

DATA = Path(__file__).parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")


@pytest.mark.parametrize(
    ("name", "count", "an_id", "left_out"),
    [
        ("airfields_alaska.csv", 183, "00AK", 0),
        ("ships_denmark.csv", 1725, "211429600", 383),
        ("ships_gulf.csv", 352, "367357150", 0),
        ("ships_northeast_4h.csv", 153, "338926106", 0),
        ("rat575.tsp", 575, "575", 0),
        ("pr1002.tsp", 1002, "1002", 0),
    ],
)
def test_files_load_unedited(name, count, an_id, left_out):
    terminals = read_terminals(DATA / name)
    assert (len(terminals), sum(terminals.left_out.values())) == (count, left_out)
    assert an_id in terminals.ids


def test_brazil_needs_a_centre():
    with pytest.raises(ValueError, match="--center"):
        read_terminals(DATA / "stations_brazil.csv")
    terminals = read_terminals(DATA / "stations_brazil.csv", center_deg=(-20, -41))
    assert "A657" in terminals.ids
    assert len(terminals) + sum(terminals.left_out.values()) == 567


def test_tracks():
    reports = read_reports(DATA / "ships_northeast_4h.csv")
    assert (len(reports), len(reports.ids)) == (14_417, 153)
