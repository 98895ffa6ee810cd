"""Links to a report's files."""

from collections.abc import Sequence
from urllib.parse import urlencode

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

FORMAT_NAMES = {"csv": "CSV", "xlsx": "Excel", "json": "JSON", "xml": "ENTSO-E XML", "zip": "Zip of XML"}


def report_address(report: str, file_format: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value}
    return f"/api/v1/reports/{report}.{file_format}" + (f"?{urlencode(given)}" if given else "")


def report_links(report: str, formats: Sequence[str] = ("csv", "xlsx"), /, **query: object) -> SafeString:
    links = ((report_address(report, each, **query), FORMAT_NAMES[each]) for each in formats)
    return format_html('<span class="tools">{}</span>', format_html_join(" ", '<a href="{}">↓ {}</a>', links))
