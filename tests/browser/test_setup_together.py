"""Two operators in the set-up's forms and in Admin at once. Neither undoes what the other did."""

import json
from datetime import date

import pytest
from django.conf import global_settings
from django.test import override_settings

from auction.domain.accounts.callers import SYSTEM
from auction.models import Account
from auction.queries.market.auctions import setup_on, setup_versions
from auction.usecases.accounts import management
from auction.usecases.market import setups
from auction.web.console.forms.setup_words import facts_of
from tests.market import OPERATOR, SETUP

PASSWORD = "a long and unusual phrase"
DAY = date(2091, 6, 10)
CONFLICT = "Someone else changed this"
MOVED = "This changed while your page was open"
WEST = {"id": "W", "price_min": -500, "price_max": 4000}
WIDE = SETUP | {
    "zones": [*SETUP["zones"], WEST, WEST | {"id": "X", "name": "Spare"}],
    "flow_based": [{"id": "R", "zones": ["S", "W"]}],
    "line_sets": [{"id": "all", "lines": ["N-S"]}],
}
# For each form: a field in which both type, the two values, and another field's value that only the second changes.
FORMS = {
    "market/": ("The market's name", "Anna's", "Ben's", {"Length of a period (min)": "15"}),
    "timetable/": ("Gate closes", "12:10", "12:20", {"Opens, days before delivery": "3"}),
    "rules/": ("Deepest paradoxical rejection (EUR/MWh)", "7", "8", {"Curtailment penalty": "linear"}),
    "safeguards/": ("Ignore less than (MW)", "41", "42", {"Days to compare with": "20"}),
    "run/": ("Time limit (s)", "61", "62", {"Threads": "2"}),
    "parties/?id=alpha": ("Most MW sold", "701", "702", {"Name": "Alpha Spot"}),
    "zones/?id=N": ("Highest price (EUR/MWh)", "5001", "5002", {"Name": "North"}),
    "lines/?id=N-S": ("Tariff (EUR/MWh)", "1.5", "2.5", {"Loss": "0.03"}),
    "line_sets/?id=all": ("Ramp up (MW)", "31", "32", {"Ramp down (MW)": "9"}),
}


@pytest.fixture
def operators(deployment, people):
    with override_settings(PASSWORD_HASHERS=global_settings.PASSWORD_HASHERS):  # those of the real server
        for name in ("anna", "ben"):
            management.create_account(SYSTEM, name, "operator", None, PASSWORD)
    return [people(deployment.url).log_in(name, PASSWORD) for name in ("anna", "ben")]


def both_open(operators, path):
    return [operator.open(path) for operator in operators]


def test_two_operators_at_once(operators):
    """One journey, since a server and two logins cost more than all its steps."""
    create_the_market(operators)
    setups.configure_market(OPERATOR, WIDE, DAY)
    edit_each_part(operators)
    add_and_remove(operators)
    load_a_file(operators)
    withdraw_a_version(operators)
    edit_an_account(operators)


def create_the_market(operators):
    anna, ben = both_open(operators, "/setup/new/")
    first_day = {"Holds from delivery day": str(DAY), "Other zones": "N"}
    ben.fill({"The market's name": "Ben's"} | first_day).press("Save").sees("more than a year ahead").press("Confirm")
    anna.fill({"The market's name": "Anna's"} | first_day).press("Save").sees("“Ben's” was created meanwhile")
    assert setup_on(OPERATOR).name == "Ben's"


def edit_each_part(operators):
    for path, (label, annas, bens, more) in FORMS.items():
        anna, ben = both_open(operators, f"/setup/edit/{path}")
        ben.fill({label: bens} | more).press("Save")
        anna.fill({label: annas}).press("Save").sees(CONFLICT)
        assert anna.row(label).inner_text().split()[-2:] == [bens, annas]
        anna.press("Save").sees("The set-up is saved")
        facts = facts_of(setup_on(OPERATOR)).items()
        stored = {(place.partition(": ")[2], value.replace(",", "")) for place, value in facts}
        assert stored >= {(label, annas), *more.items()}

    anna, ben = both_open(operators, "/setup/edit/flow_based/?id=R")
    ben.fill({"Intuitive: no exchange from a dearer zone to a cheaper one": True}).press("Save")
    anna.fill({"N": True}).press("Save").sees("The set-up is saved")
    (region,) = setup_on(OPERATOR).flow_based
    assert (region.zones, region.intuitive) == (("N", "S", "W"), True)


def add_and_remove(operators):
    anna, ben = both_open(operators, "/setup/edit/zones/")
    ben.fill({"Id": "Y", "Name": "Ben's"}).press("Save")
    anna.fill({"Id": "Y"}).press("Save").sees("There is already a zone with this id")
    anna.open("/setup/remove/zones/?id=X")
    ben.open("/setup/edit/zones/?id=X").fill({"Name": "Needed"}).press("Save")
    anna.press("Remove it").sees(MOVED, "Spare", "Needed")
    assert [zone.name for zone in setup_on(OPERATOR).zones[-2:]] == ["Needed", "Ben's"]


def load_a_file(operators):
    anna, ben = both_open(operators, "/setup/file/")
    chosen = {"name": "setup.json", "mimeType": "application/json", "buffer": json.dumps(SETUP).encode()}
    anna.page.get_by_label("File").set_input_files(chosen)
    anna.press("Save").sees("Nothing is saved yet")
    ben.open("/setup/edit/run/").fill({"Time limit (s)": "333"}).press("Save")
    anna.press("Confirm").sees(MOVED, "61", "333")
    assert setup_on(OPERATOR).run.time_limit_s == 333
    anna.press("Save").sees("333").press("Confirm").sees("The set-up is saved")
    assert setup_on(OPERATOR).run.time_limit_s == 600


def withdraw_a_version(operators):
    anna, ben = operators
    setups.configure_market(OPERATOR, SETUP | {"name": "Summer"}, summer := DAY.replace(month=7))
    anna.open(f"/setup/?day={summer}").follow("Withdraw this version")
    ben.open(f"/setup/edit/market/?day={summer}").fill({"The market's name": "High summer"}).press("Save")
    anna.fill({"Reason": "Not needed."}).press("Withdraw it").sees(MOVED, "High summer")
    anna.press("Withdraw it").press("Confirm").sees("The version is withdrawn")
    assert [one.valid_from for one in setup_versions(OPERATOR)] == [DAY]


def edit_an_account(operators):
    management.create_account(SYSTEM, "desk", "exchange", "alpha")
    desk = Account.objects.get(username="desk")
    anna, ben = both_open(operators, f"/admin/auction/account/{desk.pk}/change/")
    ben.fill({"Active": False}).press("Save")
    anna.fill({"New password:": PASSWORD}).press("Save").sees(MOVED, "disabled by ben")
    anna.fill({"New password:": PASSWORD}).press("Save")
    desk.refresh_from_db()
    assert (desk.is_active, desk.has_usable_password()) == (False, True)
