"""The `noonbell` command."""
