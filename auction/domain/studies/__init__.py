"""Replays and what-if studies, as the log holds them. `auction.analysis.studies` carries them out."""
