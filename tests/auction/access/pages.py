from tests.auction.access import ANYONE

RULES = {
    "* ": ANYONE,
}
