"""The benchmark of the real daemon beside its peers. docs/performance.md gives the method."""
