"""The control room: pages that call the same use cases and queries as the API."""
