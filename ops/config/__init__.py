"""An installation's folder and environment."""
