"""The one place where bytes become text."""

import json

import pytest

from solver import InputError
from solver.io.text import may_repeat_keys, recode

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("text", ["id\nZürich-1 €", '{"id": "CAÑÓN"}', "id\nÅÄÖ", "id\nplain"])
def test_text_comes_back_as_it_was_written(text, encoding):
    assert recode(text.encode(encoding), "f").decode() == text


def test_xml_may_declare_another_encoding():
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><name>Łódź</name>'
    assert recode(text.encode("iso-8859-2"), "f").decode() == text


def test_one_stray_byte_garbles_no_other_letter():
    with pytest.raises(InputError, match="f, line 2: is UTF-8, and other parts of the file are not"):
        recode("id\nZürich-1\n".encode() + b"caf\xe9", "f")


@pytest.mark.parametrize("twice", ["", '"name":"x:y"', '"id":4', '"1":7'])
def test_a_repeated_key_is_found_in_any_slice_of_a_long_list(twice, monkeypatch):
    monkeypatch.setattr("solver.io.text.CACHED_BYTES", 16)
    monkeypatch.setattr("solver.io.text.ITEMS_A_SLICE", 2)
    document = {"name": "x:y", "a:b": [{"id": number, "quantities": {"1": 2 * number + 1}} for number in range(5)]}
    written = json.dumps(document, separators=(",", ":"))
    assert may_repeat_keys((written.replace(twice, f"{twice},{twice}") if twice else written).encode()) == bool(twice)
