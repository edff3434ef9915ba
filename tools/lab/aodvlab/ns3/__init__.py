"""The ns-3 back end: sweeps of simulations, and their reports. See docs/simulation.md."""
