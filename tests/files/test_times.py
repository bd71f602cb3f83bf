from datetime import UTC, datetime, timedelta, timezone

import pytest

from bhlab.files.times import parse_time

MOMENT = datetime(2024, 3, 14, 15, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "time",
    [
        *(MOMENT, MOMENT.replace(tzinfo=None), MOMENT.astimezone(timezone(timedelta(hours=2)))),
        *("2024-03-14T15:30:00Z", "2024-03-14 15:30", "2024-03-14T21:00+05:30"),
        *("2024-03-14 10:30:00 -0500", "2024-03-14 15:30:00 UTC", "2024/3/14 15:30"),
        *("14/03/2024 15:30:00", "14.03.2024, 15:30", "3/14/2024 3:30 PM", "03/14/24 15:30"),
        *("14-Mar-2024 15:30", "Thu, 14 Mar 2024 15:30:00 GMT", "March 14, 2024 3:30 p.m."),
        *("20240314T153000Z", "20240314153000", "1710430200", "1710430200000", "1.7104302e9"),
        *("1710430200000000000", " 2024-03-14T15:30:00.000Z "),
    ],
)
def test_spellings_of_one_moment(time):
    assert parse_time(time) == pytest.approx(MOMENT.timestamp(), abs=1e-3)


def test_midnight_and_noon():
    assert parse_time("2024-03-14 12:00 AM") == parse_time("2024-03-14")
    assert parse_time("2024-03-14 12:00 PM") == parse_time("2024-03-14T12:00")


def test_day_and_month_are_never_guessed():
    with pytest.raises(ValueError, match="--date-order"):
        parse_time("03/04/2024")
    assert parse_time("03/04/2024", "day-first") == parse_time("2024-04-03")
    assert parse_time("03/04/2024", "month-first") == parse_time("2024-03-04")
    assert parse_time("04/04/2024") == parse_time("2024-04-04")
    with pytest.raises(ValueError, match="not a month-first date"):
        parse_time("14/03/2024", "month-first")


@pytest.mark.parametrize(
    "text", ["", "soon", "2024-02-30", "14/13/2024", "2024-03-14 25:00", "2024-03-14 10:00 EST"]
)
def test_bad_times(text):
    with pytest.raises(ValueError, match="is not a time"):
        parse_time(text)
