"""The words for an order's state. Any other, such as `draft` or `rejected`, leaves open whether it is to trade."""

from auction.formats.wording import shown

LIVE = {
    "active", "live", "open", "new", "valid", "ok", "submitted", "accepted", "confirmed", "approved", "firm",
    "modified", "updated", "amended", "aktiv", "actif", "actief", "activo", "attivo",
}  # fmt: skip
WITHDRAWN = {
    "cancelled", "canceled", "cancel", "withdrawn", "withdraw", "deleted", "delete", "removed", "inactive",
    "deactivated", "storniert", "annulé", "geannuleerd", "anulado", "cancelado", "annullato",
}  # fmt: skip


def is_live(state: str) -> bool:
    """False for an order that its sender has taken back. Raises `ValueError` with the cause."""
    word = state.strip().casefold()
    if word not in LIVE and word not in WITHDRAWN:
        raise ValueError(f"{shown(state)} is not a status such as active or cancelled")
    return word in LIVE
