"""Europe's bidding zones and borders, with made-up figures of a likely size."""

from typing import NamedTuple


class Area(NamedTuple):
    peak_gw: float
    cost: float  # EUR/MWh
    solar_share: float  # of the peak


class Cable(NamedTuple):
    capacity_mw: int
    loss: float


CORE = {
    "DE_LU": Area(42, 92, 0.6),
    "FR": Area(22, 62, 0.35),
    "NL": Area(9, 90, 0.6),
    "BE": Area(5, 88, 0.4),
    "AT": Area(6, 96, 0.3),
    "PL": Area(8, 105, 0.45),
    "CZ": Area(4, 97, 0.3),
    "SK": Area(2, 100, 0.15),
    "HU": Area(4.5, 108, 0.6),
    "RO": Area(3, 106, 0.3),
    "SI": Area(1.3, 99, 0.3),
    "HR": Area(1.4, 102, 0.2),
}
NORDIC = {
    "NO_1": Area(5, 55, 0),
    "NO_2": Area(7, 60, 0),
    "NO_3": Area(3.5, 25, 0),
    "NO_4": Area(3, 12, 0),
    "NO_5": Area(4, 45, 0),
    "SE_1": Area(2.5, 18, 0),
    "SE_2": Area(5, 18, 0),
    "SE_3": Area(11, 48, 0.08),
    "SE_4": Area(3, 66, 0.2),
    "FI": Area(9, 50, 0.06),
    "DK_2": Area(2, 84, 0.3),
}
ITALY = {
    "IT_NORD": Area(21, 116, 0.25),
    "IT_CNOR": Area(3.5, 116, 0.3),
    "IT_CSUD": Area(7, 115, 0.35),
    "IT_SUD": Area(4, 110, 0.7),
    "IT_CALA": Area(1.5, 110, 0.4),
    "IT_SICI": Area(2.4, 114, 0.5),
    "IT_SARD": Area(1.3, 108, 0.6),
}
OTHERS = {
    "ES": Area(27, 72, 0.75),
    "PT": Area(7, 73, 0.35),
    "IE_SEM": Area(5, 115, 0.08),
    "GR": Area(7, 104, 0.7),
    "BG": Area(4, 105, 0.6),
    "DK_1": Area(3, 82, 0.4),
    "EE": Area(1.1, 82, 0.4),
    "LV": Area(1, 86, 0.2),
    "LT": Area(1.7, 86, 0.5),
}
ZONES = CORE | NORDIC | ITALY | OTHERS
HUBS = {"ALBE": "BE", "ALDE": "DE_LU"}  # the ends of a direct-current link inside Core, and the zones that hold them
QUARTERS_ONLY = {*ITALY, "ES", "PT", "GR"}
STEP_CURVES = {*QUARTERS_ONLY, "PL"}

# By region, each border as its two zones.
REGION_BORDERS = {
    "core": (
        ("DE_LU", "FR"),
        ("DE_LU", "NL"),
        ("DE_LU", "AT"),
        ("DE_LU", "PL"),
        ("DE_LU", "CZ"),
        ("FR", "BE"),
        ("NL", "BE"),
        ("AT", "CZ"),
        ("AT", "HU"),
        ("AT", "SI"),
        ("PL", "CZ"),
        ("PL", "SK"),
        ("CZ", "SK"),
        ("SK", "HU"),
        ("HU", "RO"),
        ("HU", "HR"),
        ("HU", "SI"),
        ("SI", "HR"),
    ),
    "nordic": (
        ("NO_1", "NO_2"),
        ("NO_1", "NO_3"),
        ("NO_1", "NO_5"),
        ("NO_1", "SE_3"),
        ("NO_2", "NO_5"),
        ("NO_3", "NO_4"),
        ("NO_3", "NO_5"),
        ("NO_3", "SE_2"),
        ("NO_4", "SE_1"),
        ("NO_4", "SE_2"),
        ("SE_1", "SE_2"),
        ("SE_1", "FI"),
        ("SE_2", "SE_3"),
        ("SE_3", "SE_4"),
        ("SE_3", "FI"),
        ("SE_4", "DK_2"),
    ),
}
LINES_MW = {
    ("FR", "ES"): 2800,
    ("ES", "PT"): 3500,
    ("FR", "IT_NORD"): 3200,
    ("AT", "IT_NORD"): 450,
    ("SI", "IT_NORD"): 600,
    ("IT_NORD", "IT_CNOR"): 3800,
    ("IT_CNOR", "IT_CSUD"): 2800,
    ("IT_CSUD", "IT_SUD"): 4500,
    ("IT_SUD", "IT_CALA"): 2300,
    ("IT_CALA", "IT_SICI"): 1400,
    ("IT_CSUD", "IT_SARD"): 850,
    ("GR", "BG"): 900,
    ("RO", "BG"): 1700,
    ("DE_LU", "DK_1"): 2300,
    ("EE", "LV"): 900,
    ("LV", "LT"): 1000,
    ("PL", "LT"): 300,
}
CABLES = {
    ("NL", "NO_2"): Cable(700, 0.032),
    ("DE_LU", "NO_2"): Cable(1400, 0.031),
    ("DK_1", "NO_2"): Cable(1600, 0.029),
    ("DE_LU", "SE_4"): Cable(600, 0.024),
    ("DE_LU", "DK_2"): Cable(950, 0),
    ("PL", "SE_4"): Cable(600, 0),
    ("LT", "SE_4"): Cable(700, 0),
    ("EE", "FI"): Cable(1000, 0),
    ("NL", "DK_1"): Cable(700, 0),
    ("DK_1", "DK_2"): Cable(590, 0),
    ("DK_1", "SE_3"): Cable(715, 0),
    ("IT_SUD", "GR"): Cable(500, 0),
}
