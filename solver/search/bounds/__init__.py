"""Cuts and bounds that feed the gap. docs/method.md argues each."""
