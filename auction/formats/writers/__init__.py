"""The files that Noonbell writes."""
