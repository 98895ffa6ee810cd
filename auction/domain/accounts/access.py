"""The shapes of account names, API keys and their scopes."""

from typing import Annotated, Literal, get_args

from msgspec import Meta

# read: every GET. write: act in the market, as far as the role allows. accounts: manage accounts and keys.
Scope = Literal["read", "write", "accounts"]
SCOPES: tuple[Scope, ...] = get_args(Scope)
KEY_PREFIX = "nb"
MAX_NAME_LENGTH = 150
MAX_PASSWORD_LENGTH = 1000
AccountName = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.@+-]*(?!\n)$", max_length=MAX_NAME_LENGTH)]
