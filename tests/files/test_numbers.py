import math

import pytest

from bhlab.files.numbers import parse_degrees, parse_number


@pytest.mark.parametrize(
    "text",
    [
        *("-33.51", "-33,51", " −33.51 ", "-3.351e1", "33.51S", "s 33.51", "33.51° South"),
        *("33°30'36\"S", "33º 30′ 36″ S", "-33°30'36''", "33 30 36 S", "S33:30:36"),
        *("33-30-36.0S", "33°30.6'S", "33 30,6 S", "33d30m36sS", "-33d30m36s", "-33.51 S"),
    ],
)
def test_spellings_of_one_latitude(text):
    assert parse_degrees(text, "NS") == pytest.approx(-33.51)


def test_signs():
    assert parse_degrees("-0°30'", "EW") == -0.5
    assert parse_degrees("10.5E", "EW") == 10.5
    assert parse_degrees("33d30m36s", "NS") == pytest.approx(33.51)


@pytest.mark.parametrize(
    "text", ["33°61'N", "33.5 30 N", "-33N", "33E", "N33S", "north", "inf", "1_0", "3.3.3", "#REF!"]
)
def test_bad_latitudes(text):
    with pytest.raises(ValueError):
        parse_degrees(text, "NS")


@pytest.mark.parametrize("text", ["", "  ", "NaN", "n/a", "NULL", "-", "#N/A"])
def test_empty_cells(text):
    assert math.isnan(parse_degrees(text, "NS"))
    assert math.isnan(parse_number(text))


@pytest.mark.parametrize(
    "text", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1\xa0234,5", "1'234.5"]
)
def test_spellings_of_one_number(text):
    assert parse_number(text, None) == 1234.5


@pytest.mark.parametrize(
    ("rows", "rates_bps"),
    [
        ("a;55,5;10;1,250\nb;56;10;3", [1.25, 3]),
        ("a;55,5;10;1.250\nb;56;10;3", [1250, 3]),
        ("a;55.5;10;1.250\nb;56;10;3", [1.25, 3]),
        ("a;55;10;1,250\nb;56;10;3", [1.25, 3]),
        ("a;55.5;10;1,250\nb;56;10;0,5", [1.25, 0.5]),
        ("a;55;10;1,250\nb;56;10;1,000,000", [1250, 1e6]),
    ],
)
def test_the_file_shows_what_marks_thousands(read, rows, rates_bps):
    assert read(f"id;lat;lon;rate_bps\n{rows}").rate_bps.tolist() == rates_bps


def test_a_mark_that_nothing_explains_is_refused(refusal):
    message = refusal('id,lat,lon,rate_bps\na,55,10,"1,250"\n')
    assert "row 2, column 'rate_bps'" in message
    assert "Write 1250 or 1.2500" in message
