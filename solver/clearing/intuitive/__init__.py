"""Rule 6, intuitive mode: power goes only to zones that are no cheaper."""
