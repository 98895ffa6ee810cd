"""The units and currencies that are accepted. Any other is refused, since nothing here converts it."""

import re
import unicodedata

from auction.formats.wording import shown

MW = "MW"
MWH = "MWh"
EUR = "EUR"
EUR_PER_MWH = "EUR/MWh"
MW_PER_HOUR = "MW/h"
PERCENT = "%"
RATIO = "p.u."
# Without blanks or capitals. MAW is the code of the megawatt in ENTSO-E's documents.
SPELLINGS = {
    **dict.fromkeys(("mw", "maw", "megawatt", "megawatts", "mwh/h"), MW),
    **dict.fromkeys(("mwh", "megawatthour", "megawatthours"), MWH),
    "eur": EUR,
    "eur/mwh": EUR_PER_MWH,
    **dict.fromkeys(("mw/h", "mw/hour"), MW_PER_HOUR),
    **dict.fromkeys(("%", "percent", "pct"), PERCENT),
    **dict.fromkeys(("p.u.", "pu", "mw/mw", "0-1", "0..1"), RATIO),
}


def unit_of(text: str, currency: str = EUR) -> str | None:
    """`EUR/MWh` for `€ per MWh` or any other spelling; None for what is not accepted anywhere.

    Another `currency` takes the place of the euro, which is then not accepted.
    """
    plain = re.sub(r"€|euros?", "eur", unicodedata.normalize("NFKC", text[:100]).casefold())
    if currency != EUR:
        plain = plain.replace("eur", "€").replace(currency.casefold(), "eur")
    plain = re.sub(r"[ _]per[ _]|(?<=eur)[ _](?=mwh)", "/", plain)
    return SPELLINGS.get("".join(plain.split()))


def require_unit(text: str, *accepted: str, currency: str = EUR) -> str:
    """The one of the `accepted` units that `text` spells. Raises `ValueError` with the cause."""
    unit = unit_of(text, currency)
    if unit not in accepted:
        raise ValueError(f"is in {shown(text)}; use {' or '.join(accepted).replace(EUR, currency)}")
    return str(unit)
