"""The ways out of a bad day: overrides and decoupling."""
