"""An installation's folder, environment and logs."""
