"""The sub-commands of `noonbell audit`. All are imported together, so each imports Django only as it runs."""
