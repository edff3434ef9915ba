aodv-lab(1)

# NAME

aodv-lab - run meshes of real routing daemons in network namespaces

# SYNOPSIS

*aodv-lab* _command_ [_option_]... [_argument_]...

# DESCRIPTION

*aodv-lab* builds a mesh from a scenario file, runs an *aodvd*(8) on each node,
sends traffic, and reports what arrived. The mesh has no link to the machine's own
network. It needs root, or user namespaces.

Sample scenarios are in _/usr/share/aodv-lab_, and in _tools/lab_ of a checkout.
_lab.md_ in the documentation of aodvd describes their format, and _simulation.md_
the simulations.

# COMMANDS

*demo*
	Play five short scenarios: routing, two attacks, and their defenses.

*run* _scenario_
	Run it and print a report. With several modes, as in
	*--mode none,standard,strict*, run each in turn and print one table. The
	scenario's *[expect]* section is then not applied.

*check* _scenario_
	Show how it is understood, and have aodvd check its modes and options.

*up* _scenario_, *down*
	Start its nodes and links and leave them up; end them.

*exec* _node_ [_command_]...
	Run a command, or a shell, at a node of the lab that is up.

*event* _event_
	Apply an event now, such as *cut a b*.

*sweep* _scenario_, *papers*
	Simulate in ns-3 over modes, attackers and seeds; repeat the papers'
	experiments. These need a build with *-Dns3=true*, which the Debian package
	is not.

*bench*
	Measure the daemon beside babeld and static routes. This needs a checkout.

# OPTIONS

*aodv-lab* _command_ *--help* lists all that a command takes.

*--mode* _list_, *--seed* _number_, *--duration* _duration_
	In place of the scenario's. A published mode with *-literal* after its name,
	such as *erid-literal*, runs as its paper has it.

*--json*
	Report as one JSON object. A comparison has each mode's report in *runs*.

*--html* _file_
	Save a page that replays the run, or compares the modes.

*--watch*
	Show progress and paths each second.

*--pcap* _file_, *--logs* _dir_
	Save every frame, or each node's log. A comparison adds the mode to the name
	of the file, and makes a folder for each mode.

*--name* _name_
	Which lab, where several are up.

*--build* _dir_
	Take the programs from this build folder. Default: *$AODV_LAB_BUILD*, or else
	the installed ones, or in a checkout those in _build/_.

*--scheduler* _address_
	With *sweep* and *papers*: run the simulations on a Dask cluster.

# EXIT STATUS

*0*
	Success.

*1*
	A daemon failed, or the run missed what the scenario expects.

*2*
	A wrong command line.

*78*
	A bad scenario. The message begins with _file_:_line_.

# SEE ALSO

*aodvd*(8), *aodvctl*(8), *aodvd.conf*(5)
