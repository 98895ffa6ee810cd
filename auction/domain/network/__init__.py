"""The TSOs' capacities, ramps and flow-based domains."""
