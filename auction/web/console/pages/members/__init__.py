"""The pages of an exchange's members: for their traders, and for the exchange that looks after them."""
