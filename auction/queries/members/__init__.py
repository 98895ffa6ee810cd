"""Members, each as itself, its exchange and staff may see it."""
