aodvd(8)

# NAME

aodvd - AODV routing daemon for mesh networks

# SYNOPSIS

*aodvd* [*-c* _file_] [*-o* _section_._key_=_value_]... [*-d*] [*--check*] [*-v*] [_interface_]...

# DESCRIPTION

*aodvd* finds routes through a wireless mesh as they are needed, with AODV
(RFC 3561) on UDP port 654, and defends them against nodes that attract traffic
in order to drop it. It routes IPv4, IPv6 or both. Without *-d* it runs in the
foreground and logs to standard error.

Give each node an IPv4 address in one subnet, and run:

	aodvd wlan0

It needs Linux 5.13 or later with TUN, and either root or the capabilities
CAP_NET_ADMIN, CAP_NET_RAW, CAP_NET_BIND_SERVICE and CAP_BPF. One daemon can run
in each network namespace.

Without CAP_BPF, or without eBPF in the kernel or the build, it needs nftables.
It then routes, but cannot detect data that a relay has changed or replaced, and
the firewall sees packets that wait for a route leave by aodv0. The log says so.

# OPTIONS

*-c*, *--config* _file_
	Read _file_, not _/etc/aodvd/aodvd.conf_. Only the default file may be
	absent. See *aodvd.conf*(5).

*-o*, *--option* _section_._key_=_value_
	Set one key, whatever the file says, also after a reload. A policy's option
	is *policy.*_name_._key_.

*-i*, *--interface* _name_[,_name_]...
	Route on these interfaces, as if they followed the options.

*-d*, *--daemon*
	Detach, as AODV-UU does. If no interface is named, take the first wireless
	one. The control socket and the state are then in folders named after the
	network namespace, so that the daemons of many namespaces can share one file
	system. *aodvctl*(8) finds that of its own namespace.

*--check*
	Check the configuration, print it with every default filled in, and exit.
	Settings that are valid but doubtful draw warnings on standard error.
	This needs no interface, and no privilege but to read the files named.

*-v*, *--verbose*
	Log every event, as *log-level = debug* does. With *--check*, also describe
	each policy in use and each option, those of plugins too.

*-h*, *--help*
	Show a summary of these options.

*-V*, *--version*
	Show the version.

Interfaces on the command line replace those in the file. For the other flags of
AODV-UU, aodvd names its own equivalent.

# WHAT IT CHANGES

All of this is undone when the daemon stops. After a crash the device and tcx links
vanish by themselves. The next start removes the rest, and knows what the sysctls
and GRO were before the crash.

*The devices aodv0 and aodv6*
	Packets with no route reach the daemon through these TUN devices, one for
	each family. Both halves of the mesh prefix are routed to the mesh
	interface, with an eBPF program (*encap bpf*) that diverts a packet to the
	device after netfilter has seen it. Without eBPF the routes lead straight to
	the device. A packet is held until a route is found; if none is, its sender
	gets an ICMP error.

*Routes*
	Each route found is a host route in the main table, so the kernel forwards
	the data. *ip route show proto 165* lists them. Their metric is 654: a
	static route to the same host wins, and is never touched. Routes that
	another program deletes are put back. A node whose own subnet is not the
	mesh prefix also gets a broadcast route, in the local table. Routes to the
	networks in *accept* have metric 654000, and lead to the daemon until a way is
	found.

*Rules*
	A policy may pin one flow to a neighbor. The flow then gets a rule with
	priority 32765 and protocol 165, which leads to a table of its own, numbered
	from 654000. *ip rule* lists them. A pin wins over every route in the main
	table, and yields to rules that come earlier. It needs a kernel with
	CONFIG_IP_MULTIPLE_TABLES. IPv6 also has a rule with priority 32764, which
	leads the daemon's own messages to table 655000.

*eBPF programs*
	Two on each interface count the packets of up to 8,192 pairs of source and
	destination, which tells the daemon what routes are in use. If a policy asks,
	they also take fingerprints of packets. They drop and change nothing, and
	later filters still see each packet.

	From Linux 6.6 on they are tcx links. Before that they are tc filters with
	priority 654, in a clsact qdisc. A filter with a lower number must let
	packets *continue* to them. A crash leaves them in place, doing no harm, until
	the next start replaces them. The qdisc stays even after a stop. If the
	interface has the older *ingress* qdisc, the daemon does without eBPF.

*The nftables table aodvd_flows*
	It exists only where the eBPF programs cannot run, and counts in their place.
	It drops nothing, and does no harm in a saved ruleset. The daemon makes it
	anew if it is flushed.

*ARP and IPv6 neighbor entries*
	With the policy *hmac*, each neighbor's link-layer address comes from its
	authenticated messages, and ARP cannot change it. *ip neigh show proto 165*
	lists these entries. One goes after its neighbor has been silent for two
	minutes. A permanent entry of your own is never touched.

*Sysctls*
	For each interface, under net.ipv4.conf: forwarding=1, accept_redirects=0 and
	send_redirects=0, the last also for *all*; and rp_filter=2 if it was strict.
	Where they are read-only but would work, as in a container, the daemon runs; if not, it
	names those to set. Where it can, it also raises unres_qlen_bytes under
	net.ipv4.neigh, so that held packets are not lost while ARP runs. So that a lost
	ARP frame does not pass for a broken link, it raises mcast_solicit there to 20
	and mcast_resolicit to 37, and sets retrans_time_ms to *next-hop-wait*. On a slow
	link it doubles that time, to at most 2 s, until the slowest neighbor in use
	can answer within it. The time falls again once 30 s pass with no need for it.
	If another program turns forwarding off or strict rp_filter on, that is undone
	at once. IPv6 gets the like under net.ipv6. Before Linux 6.17 it needs
	forwarding=1 for *all*, so accept_ra is raised to 2 on the interfaces that
	took router advertisements.

*Receive offload*
	GRO is off on each interface, as after *ethtool -K* _interface_ *gro off*. It
	would make nftables count many TCP segments as one, and *receipts* would blame
	honest relays for the rest.

A firewall must let UDP port 654 in and out on the mesh interfaces, and allow
forwarding among them; without eBPF, also from them to aodv0 and aodv6.

# INTERFACES AND LINKS

The daemon waits for an interface that is absent, is down or has no address, and
follows one that is renamed or gets another address.

A neighbor is lost when it misses HELLOs or link checks, or when ARP fails. If its
daemon does not answer, an ARP probe asks its kernel, which goes on forwarding
while the daemon is stalled. Links without ARP have no such probe.

On 802.11 the daemon also reads each station's bit rate, retries and failed frames
from nl80211. They set the link's cost, and show a break. Frames count as delivered
only while the station is heard, and only if the driver reports failures.

Control messages carry DSCP CS6, which 802.11 with QoS sends ahead of data. They
and the probes have socket priority 7, which pfifo_fast and prio send first.

A neighbor that uses this node's own address draws a warning on both nodes.

# LOG

Each kind of message is limited to 20 lines at once and one more every 10
seconds; the next line says how many were left out. Bytes other than printable
ASCII are written as \\xNN.

# SYSTEMD

*aodvd.service* runs the daemon as the user *aodvd*, with a watchdog. The service
counts as started once the daemon routes, or has begun to wait for an interface,
so that a missing radio does not hold up the boot. *systemctl status* shows
which.

# SIGNALS

*SIGHUP*
	Reload the configuration and the key files. Routes stay. If the new
	configuration has an error, that is logged and the old one stays in force.

*SIGTERM*, *SIGINT*
	Tell the neighbors, undo every change to the system, and exit.

# EXIT STATUS

*0*
	Success.

*64*
	A wrong command line.

*69*
	Another aodvd is running.

*71*
	The kernel refused something.

*73*
	The control socket cannot be made.

*74*
	The output of *--check* cannot be written.

*77*
	A privilege is missing, or a sysctl is wrong and read-only.

*78*
	A bad configuration. The message begins with _file_:_line_.

# FILES

_/etc/aodvd/aodvd.conf_
	The configuration, with _aodvd.conf.d/\*.conf_ beside it.

_/run/aodvd/control_
	The control socket.

_/var/lib/aodvd/sysctls_
	While the daemon runs, the values that it found in the sysctls that it
	changed, and GRO's. The file counts only until the system reboots.

_/var/lib/aodvd/state_
	The line *aodvd-state 1*, then *sequence* and the number to start from.
	While the daemon runs, that is up to 256 ahead of the number in use, and is
	written about once a second at most. If the file is damaged or cannot be written,
	the daemon warns and goes on routing. IPv6 has its own files, in the folder
	_ipv6_.

# SEE ALSO

*aodvctl*(8), *aodvd.conf*(5), RFC 3561
