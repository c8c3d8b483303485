"""The replay: one run as a page that plays in a browser."""
