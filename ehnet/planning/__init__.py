"""From a network to a policy. This level holds what all planners share. No planner calls an engine."""
