"""From a network to a policy: Algorithm 1, the other planners, and forecasts. No planner calls an engine."""
