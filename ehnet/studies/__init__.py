"""Many runs: sweeps, their statistics, the store that keeps them, and the paper's experiments."""
