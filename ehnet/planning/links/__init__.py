"""What the quality target asks of the powers on each link."""
