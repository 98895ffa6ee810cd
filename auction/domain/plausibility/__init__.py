"""Deliveries that are far from their sender's recent days."""
