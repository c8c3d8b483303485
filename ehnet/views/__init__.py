"""Showing things to people, as text, as plots and in the browser."""
