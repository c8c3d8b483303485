"""Running a plan: the SimPy processes, the compiled engine, events, logs and the audit."""
