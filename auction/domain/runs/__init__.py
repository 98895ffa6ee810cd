"""The solver's runs, as the log records them."""
