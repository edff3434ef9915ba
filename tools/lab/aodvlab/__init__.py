"""The aodvd lab.

This package holds what every back end shares: the scenario model, its file format and the
report. The subpackage `netns` runs a scenario with real daemons in namespaces.
"""
