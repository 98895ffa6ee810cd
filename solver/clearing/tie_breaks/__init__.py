"""Rule 8, with the prices final: curtailment, volumes, merit numbers and flows."""
