"""The form of a log line."""

from typing import Any

from pythonjsonlogger.json import JsonFormatter


class LogLineFormatter(JsonFormatter):
    def process_log_record(self, log_data: dict[str, Any]) -> dict[str, Any]:
        """A line spells its level as the setting does."""
        return log_data | {"level": log_data["level"].lower()}
