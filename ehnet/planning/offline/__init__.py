"""The planners that are given every harvest rate of their stretch of time, whether true or forecast."""
