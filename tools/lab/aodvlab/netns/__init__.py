"""Runs a scenario with real daemons in network namespaces."""
