"""Many fits at once: simulation, Monte Carlo, comparisons and panels."""
