"""The words that a table's header may use: those that are understood, and those that are known to be harmless."""

import re

# Each field, with the other names that it goes by.
SYNONYMS = {
    "id": "order_id bid_id identifier block_id complex_id storage_id constraint constraint_id",
    "type": "order_type kind capacity_type",
    "status": "state order_status order_state",
    "market": "auction timeframe horizon time_horizon contract_type product",
    "unit": "units currency currency_code price_unit quantity_unit volume_unit measure_unit uom",
    "zone": "area bidding_zone bidding_area area_code",
    "side": "buy_sell",
    "quantity": "volume qty",
    "price": "limit_price",
    "merit": "merit_number",
    "min_ratio": "minimum_acceptance_ratio min_acceptance_ratio minimum_ratio mar",
    "parents": "parent linked_to parent_id",
    "loop": "loop_id loop_name",
    "level": "initial_level",
    "charge": "max_charge",
    "discharge": "max_discharge",
    "sub_id": "sub_order_id",
    "min_power": "minimum_power",
    "period": "periods position mtu first_period start_period delivery_period periodo",
    "last_period": "end_period",
    "start": "start_time time date_time timestamp delivery_start period_start mtu_start",
    "end": "end_time delivery_end period_end mtu_end",
    "date": "day delivery_day delivery_date",
    "timezone": "tz",
    "minutes": "resolution period_minutes resolution_code period_length granularity",
    "from": "from_zone from_area out_domain out_area out_area_code",
    "to": "to_zone to_area in_domain in_area in_area_code",
    "line": "line_id",
    "capacity": "atc ntc capacity_forward offered_capacity forecast_transfer_capacity",
    "max_import": "import_limit maximum_import",
    "max_export": "export_limit maximum_export",
    "line_set": "line_set_id",
    "presolved": "non_redundant",
}
ORDER_FIELDS = "price_full pun exclusive_group allowed_periods fixed_term variable_term ramp_up ramp_down scalable"
OTHER_FIELDS = (
    "scheduled_stop energy efficiency cost hour span capacity_backward ram cne_name cnec_name cont_name direction"
)
FIELDS = {name.replace("_", ""): name for name in f"{ORDER_FIELDS} {OTHER_FIELDS}".split()} | {
    name.replace("_", ""): field for field, others in SYNONYMS.items() for name in (field, *others.split())
}
TIME_FIELDS = ("period", "hour", "start", "date")
DAY_AHEAD = re.compile(r"(?:day[- _]?ahead|da|dam|sdac|daily|spot|d-1)(?: (?:auction|market))?")
EXCHANGES = re.compile(r"epex(?: spot)?|nord ?pool|omie|gme|exaa|opcom|hupx|ote|tge|okte|henex|semopx")

# A heading is a remark if it has a word of the first kind, and no word of neither kind.
REMARK_WORDS = re.compile(
    r"comment(?:aire|ario)?s?|remarks?|notes?|notas?|memo|descriptions?|info|details?|text|labels?|tags?|name|reason"
    r"|kommentar|bemerkung(?:en)?|opmerking(?:en)?|remarques?|ref|reference|source|version|revision|index|rows?|no|nr"
    r"|portfolio|book|desk|strategy|trader|user|username|participant|member|owner|company|party|exchange|nemo|tso|brp"
    r"|account|client|customer|sender|author|contact|email|mail|phone|plant|asset|site|technology|fuel|unnamed"
    r"|country|region|map|total|location|station|generator|resource|weekday|uuid|guid|seq|ticket|file|document|batch"
    r"|desc|anmerkung(?:en)?|hinweis|händler|observaciones|uwagi|megjegyzés|poznámka|extra|colou?r|system"
    r"|counterparty|bidder|agent|operator|organi[sz]ation|department|team|approver|submission|entry"
    r"|created|creation|updated?|modified|submitted|entered|exported|generated|received|checked"
)
JOINING_WORDS = re.compile(r"id|code|number|by|at|on|time|date|last|my|our|internal|external|free|e|order|bid|unit"
                           r"|area|zone|in|out|display|market|power|line|en|\d+")  # fmt: skip
REMARK_PHRASES = re.compile(
    r"(?:fuel|asset|plant|technology) type|(?:in|out) area type code|unit (?:id|code)|approved by"
    r"|balanc(?:e|ing) group|(?:cost|profit) cent(?:re|er)"
)
# JAO's account of an element and of how its RAM came about. The RAM and the PTDFs already hold all of it.
JAO_DETAILS = re.compile(
    r"(?:cnec?|cont|contingency|branch|element|fmax|imax)(?:branch|element)?(?:name|eic|type|status|tso|method|number)?"
    r"|(?:cont|contingency)?(?:hub|substation|biddingzone)(?:from|to)|contingencies\w*|mrid|idoriginal|significant"
    r"|u|frm|fref(?:init)?|fnrao|f0?(?:core|all)|fuaf|amr|aac|cva|iva|ltamargin|f(?:total)?ltn|(?:min|max)flow"
    r"|minram(?:factor|target)|justification|maxz2zptdf"
)
# What brackets may say of a column that holds no amount.
HINTS = re.compile(
    r"|-|#|optional|required|unique|text|name|code|id|eic|no|nr|number|b/s|y/n|1-\d+|from 1"
    r"|(?:buy|true|yes)(?: ?/ ?| or )(?:sell|false|no)"
)


def is_remark(heading: str) -> bool:
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())
    telling = [word for word in words if not JOINING_WORDS.fullmatch(word)]
    if heading == "#" or REMARK_PHRASES.fullmatch(" ".join(words)):
        return True
    return bool(telling) and all(map(REMARK_WORDS.fullmatch, telling))
