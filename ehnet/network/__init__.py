"""One realisation of a scenario: the graph, the harvest rates and the random streams."""
