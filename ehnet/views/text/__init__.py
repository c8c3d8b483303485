"""Reports for a terminal or a notebook, and the stepper's conversation."""
