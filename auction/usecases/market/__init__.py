"""Setting the market up, and opening its auctions."""
