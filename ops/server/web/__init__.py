"""What stands between the network and Django: the trusted proxy, and the capacity that is kept for orders."""
