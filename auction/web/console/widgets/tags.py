"""Tags and filters that every template has."""

import secrets
from collections.abc import Iterable
from typing import Any

from django import template
from django.template.defaulttags import CsrfTokenNode
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from auction.web.console.widgets import tables

register = template.Library()
register.filter("figure", tables.figure)
register.filter("when", tables.when)
register.filter("counted", tables.counted)
STAGES: dict[str, tuple[str, tables.Tone]] = {
    "open": ("Gate open", "busy"),
    "closed": ("Gate closed", "busy"),
    "sealed": ("Sealed", "busy"),
    "running": ("Running", "busy"),
    "verified": ("Verified", "busy"),
    "preliminary": ("Preliminary", "warn"),
    "final": ("Final", "good"),
    "cancelled": ("Cancelled", "bad"),
    "rejected": ("Withdrawn", "bad"),
}


@register.filter
def stage(name: str) -> SafeString:
    return tables.badge(*STAGES.get(name, (name.capitalize(), "idle")))


@register.filter
def role(name: str) -> str:
    return "TSO" if name == "tso" else name


@register.simple_block_tag
def panel(content: str, title: str, note: str = "", kind: str = "", tools: str = "") -> SafeString:
    return format_html(
        '<section class="panel {}"><header><h2>{}</h2><p>{}</p><div class="tools">{}</div></header>{}</section>',
        *(kind, title, note, tools, content),
    )


@register.simple_tag(takes_context=True)
def guards(context: template.Context) -> SafeString:
    """What every form that writes carries: the CSRF token and an idempotency key."""
    token = CsrfTokenNode().render(context)
    return format_html('{}<input type="hidden" name="once" value="{}">', token, secrets.token_hex(16))


@register.simple_tag
def options(choices: Iterable[Any], chosen: object = None) -> SafeString:
    """From values, or from pairs of a value and its label."""
    pairs = (choice if isinstance(choice, tuple) else (choice, choice) for choice in choices)
    rows = ((value, " selected" if str(value) == str(chosen) else "", label) for value, label in pairs)
    return format_html_join("", '<option value="{}"{}>{}</option>', rows)
