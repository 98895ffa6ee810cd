"""What exchanges and TSOs deliver, as JSON or as files."""
