"""Manage accounts and API keys from the machine itself. Secrets are printed once, and stored only as hashes."""

import argparse
import sys

from auction.domain.accounts.access import SCOPES
from auction.domain.accounts.callers import MEMBERS, SYSTEM
from ops.cli.options import add_data_argument
from ops.config.installation import open_installation, reporting_refusals
from solver.errors import InputError

ACTIONS = {
    "add": "make an account, with a password and an API key",
    "password": "set a new password, and turn one-time codes off",
    "key": "issue an API key",
    "revoke": "revoke the API key with this id",
    "disable": "stop an account's logins and keys",
    "enable": "allow them again",
    "list": "show the accounts and their keys",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choices = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    for action, text in ACTIONS.items():
        command = choices.add_parser(action, help=text, description=text, allow_abbrev=False)
        add_data_argument(command)
        if action != "list":
            command.add_argument("name", metavar="ID" if action == "revoke" else "NAME")
        if action == "add":
            command.add_argument("--role", required=True, choices=[role.value for role in MEMBERS])
            command.add_argument("--party", help="the exchange's or TSO's id in the market's set-up")
        if action in ("add", "key"):
            command.add_argument("--scopes", nargs="+", choices=SCOPES, default=SCOPES, help="the key's (default: all)")
        if action in ("add", "password"):
            command.add_argument("--password-stdin", action="store_true", help="read it, rather than make one up")


def run(arguments: argparse.Namespace) -> int:
    open_installation(arguments.data, create=arguments.action == "add")
    try:
        with reporting_refusals(place := f"account {arguments.action}"):
            _list() if arguments.action == "list" else _change(arguments)
    except UnicodeError:
        raise InputError.at(place, "the name and the password must be UTF-8 text") from None
    return 0


def _change(arguments: argparse.Namespace) -> None:
    from auction.usecases.accounts import logins, management

    action, name = arguments.action, arguments.name
    if action in ("add", "password"):
        password = sys.stdin.readline().rstrip("\r\n") if arguments.password_stdin else management.new_password()
        if action == "add":
            management.create_account(SYSTEM, name, arguments.role, arguments.party, password)
        else:
            management.set_password(SYSTEM, name, password)
            logins.disable_one_time_codes(SYSTEM, name)
        print(f"account: {name}", *([] if arguments.password_stdin else [f"password: {password}"]), sep="\n")
    if action in ("add", "key"):
        print(f"api key: {management.issue_key(SYSTEM, name, arguments.scopes).secret}")
    elif action == "revoke":
        management.revoke_key(SYSTEM, name)
    elif action in ("disable", "enable"):
        management.set_enabled(SYSTEM, name, action == "enable")


def _list() -> None:
    from auction.queries.accounts import list_accounts, list_keys

    keys = list_keys(SYSTEM)
    for account in list_accounts(SYSTEM):
        print(*filter(None, [account.name, account.role, account.party, "" if account.enabled else "(disabled)"]))
        for key in keys:
            if key.account == account.name:
                print("  key", key.id, *key.scopes, *(["(revoked)"] if key.revoked_at else []))
