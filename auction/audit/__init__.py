"""Prove a run from its events: bundles, checks, replays and comparisons. Nothing here needs Django or a database."""
