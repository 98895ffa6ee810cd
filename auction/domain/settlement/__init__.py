"""Who pays whom for a final result, and what is reported of it. An amount is positive for the party that gets it."""
