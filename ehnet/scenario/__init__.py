"""What a user writes: the schema, units, and the readers of scenarios, traces and positions."""
