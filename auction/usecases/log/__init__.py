"""Changes to the log itself."""
