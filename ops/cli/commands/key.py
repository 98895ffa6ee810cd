"""`noonbell key`."""

import re

import click
from django.conf import settings

from auction.domain.accounts.callers import SYSTEM
from ops.cli.options import data_option
from ops.config.installation import open_installation, reporting_refusals
from solver.errors import InputError


@click.group()
def key() -> None:
    """Rotate the key that signs the log. Receipts that earlier keys signed stay valid."""


@key.command("list")
@data_option
def list_all(data: str | None) -> None:
    """Show the public keys, the oldest first."""
    open_installation(data)
    from auction.queries.log.events import public_keys

    with reporting_refusals("key list"):
        keys = public_keys()
    for place, (key_id, public_key) in enumerate(keys.items(), 1):
        print(f"signing key {key_id}: {public_key}", "(in use)" if place == len(keys) else "(retired)")


@key.command()
@data_option
@click.option("--to", metavar="ID", help="A key from `key new`. [default: a new one]")
def rotate(data: str | None, to: str | None) -> None:
    """Sign with another key from now on."""
    open_installation(data)
    from auction.eventlog.keyring import key_path
    from auction.usecases.log.signing_keys import rotate_signing_key

    with reporting_refusals("key rotate"):
        if to is not None and not (re.fullmatch("[0-9a-f]{16}", to) and key_path(settings.DATA_DIR, to).exists()):
            raise InputError.at("--to", f"there is no key {to[:80]!r} in {settings.DATA_DIR / 'keys'}")
        print(f"rotated in event {rotate_signing_key(SYSTEM, to).number}. Make a backup now: it holds the key.")
    click.get_current_context().invoke(list_all, data=data)


@key.command()
@data_option
def new(data: str | None) -> None:
    """Only make a key, to copy to the other machines before `rotate --to` it."""
    open_installation(data)
    from auction.eventlog.keyring import key_path, new_signer

    with reporting_refusals("key new"):
        key_id = new_signer().key_id
    print(f"made {key_path(settings.DATA_DIR, key_id)}")
    print(f"Copy it into keys/ in every data folder, then run: noonbell key rotate --to {key_id}")
