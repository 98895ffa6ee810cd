"""An upload's faults all come in one answer, in the order of their rows."""

import pytest

from auction.eventlog.reading import head
from auction.formats.faults import FileError
from auction.usecases.intake.uploads import upload_files
from tests.auction.formats.files import ORDERS_HEADER
from tests.market import ALPHA, NORTH


def problems(market, caller, **files):
    before = head()
    with pytest.raises(FileError) as caught:
        upload_files(caller, market.id, [(name, text.encode()) for name, text in files.items()])
    assert head() == before
    return [str(problem) for problem in caught.value.problems]


def assert_starts_and_words(found, expected):
    assert len(found) == len(expected), found
    for text, (place, word) in zip(found, expected, strict=True):
        assert text.startswith(place), found
        assert word in text, found


def test_reading_fitting_and_the_books_checks_answer_together(market):
    rows = {
        "a,N,1,buy,10,99999,": "price",
        "b,XX,1,buy,10,50,": "unknown zone",
        "c,N,one,buy,10,50,": "not a number",
        "d,N,1,hold,10,50,": "buy or sell",
        "e,N,1,buy,10,50,,9": "8 cells",
        "f,N,90,buy,10,50,": "period",
        "good,N,1,buy,10,50,": None,
        "g,N,1,buy,10,,": "is empty",
        "h,N,1,buy,10,50,draft": "status",
        "a2,N,1,buy,10,50,": None,
        "a2,N,2,buy,10,50,": "duplicate",
    }
    first = ORDERS_HEADER[:-1] + ",status\n" + "\n".join(rows)
    second = ORDERS_HEADER[:-1] + ",tranche\ngood,N,1,buy,1,5,B\ni,N,1,buy,1,-9999,B"
    expected = [(f"first, row {number}", word) for number, word in enumerate(rows.values(), 2) if word]
    expected += [("second, row 1", "tranche"), ("second, row 2", "already used in first"), ("second, row 3", "price")]
    assert_starts_and_words(problems(market, ALPHA, first=first, second=second), expected)


def test_a_faulty_parent_is_not_an_unknown_one_too(market):
    table = ORDERS_HEADER[:-1] + ",parents\np,N,1,sell,x,5,\nq,XX,1,sell,1,5,\nc,N,1,sell,1,5,p;q\nd,N,1,sell,1,5,lost"
    expected = [("f, row 2", "not a number"), ("f, row 3", "unknown zone"), ("f, row 5", "unknown parent")]
    assert_starts_and_words(problems(market, ALPHA, f=table), expected)


def test_a_tso_hears_of_unknown_zones_with_the_faulty_cells(market):
    table = "from,to,period,capacity\nN,XX,1,5\nN,S,0,5\nN,S,2,many\nN,S,3,5"
    expected = [("f, row 2", "unknown zone"), ("f, row 3", "count from 1"), ("f, row 4", "not a number")]
    assert_starts_and_words(problems(market, NORTH, f=table), expected)
