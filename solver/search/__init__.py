"""The search for the best selection, and the proof of its gap."""
