"""Running a plan: the SimPy processes and the compiled engine, which give the same result."""
