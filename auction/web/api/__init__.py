"""The HTTP API. Its routes and their JSON are a public surface: add to them, and take nothing away."""
