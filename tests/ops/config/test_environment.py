import json
import logging
from logging.config import DictConfigurator

import pytest

from ops.config.environment import Flag, LogLevel, Positive, SecretKey, SigningKey, setting
from ops.settings import LOGGING
from solver import InputError


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (Flag, " False ", False),
        (Flag, "1", True),
        (Flag, "", "default"),
        (Positive, "1e3", 1000),
        (Positive, "0.5", 0.5),
        (LogLevel, "Debug", "Debug"),
        (SecretKey, "$" * 50, "$" * 50),
    ],
)
def test_a_setting_is_read_as_its_kind(kind, text, value, monkeypatch):
    monkeypatch.setenv("NOONBELL_X", text)
    assert setting("NOONBELL_X", kind, "default") == value


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (Flag, "ture"),
        *((Positive, text) for text in ("-7", "nan", "inf", "1,5")),
        (LogLevel, "loud"),
        (SigningKey, "abc"),
        (SecretKey, "hunter2"),
    ],
)
def test_a_wrong_setting_is_named_but_never_shown(kind, text, monkeypatch):
    monkeypatch.setenv("NOONBELL_X", text)
    with pytest.raises(InputError, match="NOONBELL_X: must be") as refusal:
        setting("NOONBELL_X", kind)
    assert text not in str(refusal.value)


def test_a_log_line_is_one_json_object_without_the_request():
    formatter = DictConfigurator({}).configure_custom(dict(LOGGING["formatters"]["json"]))
    facts = {
        "levelname": logging.getLevelName(logging.ERROR),
        "msg": "two\nlines",
        "event": 7,
        "request": "/orders/secret/",
        "exc_text": "Trace",
    }
    (line,) = formatter.format(logging.makeLogRecord(facts)).splitlines()
    assert json.loads(line).keys() == {"time", "level", "logger", "process", "message", "event", "traceback"}
    assert json.loads(line)["level"] == "error"
    assert logging.getLevelName(logging.ERROR) == "ERROR"
