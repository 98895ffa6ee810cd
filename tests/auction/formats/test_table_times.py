"""Changes of the clocks and of the resolution within one table."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.auction.formats.files import read, refusal

BRUSSELS = ZoneInfo("Europe/Brussels")
LONG_DAY = datetime(2025, 10, 25, 22, tzinfo=UTC)
LAST_HOURLY_DAY = datetime(2025, 9, 29, 22, tzinfo=UTC)


def times(start, count, minutes):
    return [(start + timedelta(minutes=minutes * index)).astimezone(BRUSSELS) for index in range(count)]


def shapes(table, **options):
    return [(each["start"], each["minutes"], each["values"]) for each in read(table, **options)["series"]]


SPELLINGS = {
    "starts": lambda start, end: f"{start:%d.%m.%Y %H:%M}",
    "true ends": lambda start, end: f"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M} (CET/CEST)",
    "ends without a date": lambda start, end: f"{start:%d.%m.%Y %H:%M} - {end:%H:%M}",
    "labels": lambda start, end: f"{start:%d/%m/%Y %H:%M:%S (%Z)} - {end:%d/%m/%Y %H:%M:%S (%Z)}",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(("start", "hours"), [(LONG_DAY, 25), (datetime(2026, 3, 28, 23, tzinfo=UTC), 23)])
def test_a_whole_local_day_over_a_change_of_the_clocks(spelling, minutes, start, hours):
    count = hours * 60 // minutes
    edges = times(start, count + 1, minutes)
    cells = [SPELLINGS[spelling](*edges[index : index + 2]) for index in range(count)]
    rows = [f"{cell},{border},{index}\n" for index, cell in enumerate(cells) for border in ("A,B", "B,A")]
    assert shapes("time,from,to,capacity\n" + "".join(rows)) == [(f"{start:%FT%H:%MZ}", minutes, [*range(count)])] * 2


def test_the_repeated_hour_needs_both_its_rows_in_order():
    rows = [f"{start:%F %H:%M},5\n" for start in times(LONG_DAY, 25, 60)]
    for broken in (rows[::-1], rows[:2] + rows[3:], rows[:3] + rows[2:]):
        assert "clocks go back" in str(refusal("time,A>B\n" + "".join(broken)))


def test_an_empty_row_for_the_skipped_hour():
    table = "time,A>B\n29.03.2026 01:00 - 29.03.2026 02:00,1\n29.03.2026 02:00 - 29.03.2026 03:00,{}\n"
    assert shapes(table.format("") + "29.03.2026 03:00 - 29.03.2026 04:00,2") == [("2026-03-29T00:00Z", 60, [1, 2])]
    assert "does not exist" in str(refusal(table.format(7)))


def test_3a_and_3b_move_only_their_own_day():
    table = "date,hour,A>B\n{0},2,1\n{0},3A,2\n{0},3b,3\n{0},4,4\n2025-10-27,4,5\n"
    assert shapes(table.format("2025-10-26")) == [
        ("2025-10-25T23:00Z", 60, [1, 2, 3, 4]),
        ("2025-10-27T02:00Z", 60, [5]),
    ]
    assert "repeat no hour on 2025-10-25" in str(refusal(table.format("2025-10-25")))


def test_3a_and_3b_as_headings():
    table = "from,to,date,H1,H2,3A,3B,H4\nA,B,2025-10-26,1,2,3,4,5"
    assert shapes(table, minutes=15) == [("2025-10-25T22:00Z", 60, [1, 2, 3, 4, 5])]


def go_live_tables():
    hours = times(LAST_HOURLY_DAY, 24, 60)
    quarters = times(LAST_HOURLY_DAY + timedelta(days=1), 96, 15)
    rows = [
        (start, index + 1, minutes) for day, minutes in ((hours, 60), (quarters, 15)) for index, start in enumerate(day)
    ]
    yield ",A>B\n" + "".join(f"{start},{period}\n" for start, period, _ in rows)
    yield "from,to,start,capacity\n" + "".join(f"A,B,{start},{period}\n" for start, period, _ in rows)
    yield "start,resolution,A>B\n" + "".join(f"{start},PT{minutes}M,{period}\n" for start, period, minutes in rows)
    yield "date,period,A>B\n" + "".join(f"{start:%F},{period},{period}\n" for start, period, _ in rows)


@pytest.mark.parametrize("table", [*go_live_tables()], ids=range(4))
def test_resolution_belongs_to_a_day(table):
    assert shapes(table, minutes=15) == [
        ("2025-09-29T22:00Z", 60, [*range(1, 25)]),
        ("2025-09-30T22:00Z", 15, [*range(1, 97)]),
    ]


def test_an_hour_of_a_jao_py_table_holds_for_an_hour():
    header = (
        ",id_original,mtu,tso,cne_name,cne_status,direction,contingency_branch_name,presolved,ram,fref_init,ptdf_BE\n"
    )
    row = "0,71,2026-01-15 10:00:00+01:00,ELIA,North,OK,DIRECT,South,True,400,12,0.1\n"
    (found,) = read(header + row, minutes=15)["constraints"]
    assert (found["start"], found["minutes"]) == ("2026-01-15T09:00Z", 60)


def test_a_redundant_row_still_shows_that_the_periods_are_quarters():
    table = "dateTimeUtc,cneName,presolved,ram,ptdf_BE\n2026-01-15 10:00,a,true,1,1\n2026-01-15 10:15,a,false,1,1\n"
    assert [row["minutes"] for row in read(table)["constraints"]] == [15]


def test_a_heading_settles_whether_the_month_comes_first():
    assert shapes("Start (mm/dd/yyyy hh:mm),A>B\n01/02/2026 10:00,5")[0][0] == "2026-01-02T09:00Z"
