"""Play a case through the real use cases, as made-up exchanges and TSOs."""
