"""What the benchmarks over HTTP share: a server of their own, its clients, and a crowd."""
