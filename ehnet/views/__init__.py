"""Showing things: text, plots, the stepper and the replay for the browser."""
