"""Rotate the key that signs the log. Receipts that earlier keys signed stay valid."""

import argparse
import re

from ops.cli.options import add_data_argument
from solver.errors import InputError

ACTIONS = {
    "list": "show the public keys, the oldest first",
    "rotate": "sign with another key from now on",
    "new": "only make a key, to copy to the other machines before `rotate --to` it",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choices = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    for action, text in ACTIONS.items():
        command = choices.add_parser(action, help=text, description=text, allow_abbrev=False)
        add_data_argument(command)
        if action == "rotate":
            command.add_argument("--to", metavar="ID", help="a key from `key new` (default: a new one)")


def run(arguments: argparse.Namespace) -> int:
    from ops.config.installation import open_installation, reporting_refusals

    open_installation(arguments.data)
    from django.conf import settings

    from auction.domain.accounts.callers import SYSTEM
    from auction.eventlog import keyring
    from auction.queries.log.events import public_keys
    from auction.usecases.log.signing_keys import rotate_signing_key

    with reporting_refusals(f"key {arguments.action}"):
        if arguments.action == "new":
            key_id = keyring.new_signer().key_id
            print(f"made {keyring.key_path(settings.DATA_DIR, key_id)}")
            print(f"Copy it into keys/ in every data folder, then run: noonbell key rotate --to {key_id}")
            return 0
        if arguments.action == "rotate":
            to = arguments.to
            if to is not None and not (
                re.fullmatch("[0-9a-f]{16}", to) and keyring.key_path(settings.DATA_DIR, to).exists()
            ):
                raise InputError.at("--to", f"there is no key {to[:80]!r} in {settings.DATA_DIR / 'keys'}")
            print(f"rotated in event {rotate_signing_key(SYSTEM, to).number}. Make a backup now: it holds the key.")
        keys = public_keys()
    for place, (key_id, public_key) in enumerate(keys.items(), 1):
        print(f"signing key {key_id}: {public_key}", "(in use)" if place == len(keys) else "(retired)")
    return 0
