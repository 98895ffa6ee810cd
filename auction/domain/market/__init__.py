"""The market's set-up: all that holds from day to day."""
