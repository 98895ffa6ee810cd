"""`noonbell account`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import click

from auction.domain.accounts.access import SCOPES
from auction.domain.accounts.callers import ACCOUNT_ROLES, SYSTEM
from ops.cli.options import WithLists, data_option, together
from ops.config.installation import open_installation, reporting_refusals
from solver.errors import InputError

name_and_data = together(click.argument("name"), data_option)
scopes_option = click.option("--scopes", type=click.Choice(SCOPES), multiple=True, default=SCOPES, help="The key's.")
password_option = click.option("--password-stdin", is_flag=True, help="Read it, rather than make one up.")


@click.group()
def account() -> None:
    """Manage accounts and API keys from the machine itself. Secrets are printed once, and stored only as hashes."""


@account.command(cls=WithLists)
@name_and_data
@click.option("--role", required=True, type=click.Choice([role.value for role in ACCOUNT_ROLES]))
@click.option("--party", metavar="ID", help="An exchange's or TSO's id, or a trader's EXCHANGE/MEMBER.")
@scopes_option
@password_option
def add(
    name: str, data: str | None, role: str, party: str | None, scopes: tuple[str, ...], password_stdin: bool
) -> None:
    """Make an account, with a password and an API key."""
    with _managing(data, create=True) as management:
        chosen = _read_password() if password_stdin else management.new_password()
        management.create_account(SYSTEM, name, role, party, chosen)
        _print_login(name, None if password_stdin else chosen)
        print(f"api key: {management.issue_key(SYSTEM, name, scopes).secret}")


@account.command()
@name_and_data
@password_option
def password(name: str, data: str | None, password_stdin: bool) -> None:
    """Set a new password, and turn one-time codes off."""
    with _managing(data) as management:
        from auction.usecases.accounts.logins import disable_one_time_codes

        chosen = _read_password() if password_stdin else management.new_password()
        management.set_password(SYSTEM, name, chosen)
        disable_one_time_codes(SYSTEM, name)
        _print_login(name, None if password_stdin else chosen)


@account.command(cls=WithLists)
@name_and_data
@scopes_option
def key(name: str, data: str | None, scopes: tuple[str, ...]) -> None:
    """Issue an API key."""
    with _managing(data) as management:
        print(f"api key: {management.issue_key(SYSTEM, name, scopes).secret}")


@account.command()
@click.argument("key_id", metavar="ID")
@data_option
def revoke(key_id: str, data: str | None) -> None:
    """Revoke the API key with this id."""
    with _managing(data) as management:
        management.revoke_key(SYSTEM, key_id)


@account.command()
@name_and_data
def disable(name: str, data: str | None) -> None:
    """Stop an account's logins, and revoke its keys."""
    with _managing(data) as management:
        management.set_enabled(SYSTEM, name, False)


@account.command()
@name_and_data
def enable(name: str, data: str | None) -> None:
    """Allow an account's logins again. It needs new keys."""
    with _managing(data) as management:
        management.set_enabled(SYSTEM, name, True)


@account.command("list")
@data_option
def list_all(data: str | None) -> None:
    """Show the accounts and their keys."""
    with _managing(data):
        from auction.queries.accounts import list_accounts, list_keys

        keys = list_keys(SYSTEM)
        for one in list_accounts(SYSTEM):
            print(*filter(None, [one.name, one.role, one.party, "" if one.enabled else "(disabled)"]))
            for its in keys:
                if its.account == one.name:
                    print("  key", its.id, *its.scopes, *(["(revoked)"] if its.revoked_at else []))


@contextmanager
def _managing(data: str | None, *, create: bool = False) -> Iterator[ModuleType]:
    """The use cases of accounts, which can be imported only once Django is set up."""
    open_installation(data, create=create)
    from auction.usecases.accounts import management

    place = f"account {click.get_current_context().info_name}"
    try:
        with reporting_refusals(place):
            yield management
    except UnicodeError:
        raise InputError.at(place, "the name and the password must be UTF-8 text") from None


def _read_password() -> str:
    return sys.stdin.readline().rstrip("\r\n")


def _print_login(name: str, made_up_password: str | None) -> None:
    print(f"account: {name}")
    if made_up_password:
        print(f"password: {made_up_password}")
