"""The set-up, and the auctions."""
