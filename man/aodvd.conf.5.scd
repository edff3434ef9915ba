aodvd.conf(5)

# NAME

aodvd.conf - configuration of the AODV routing daemon

# SYNOPSIS

_/etc/aodvd/aodvd.conf_

# DESCRIPTION

The file has *[section]* lines, each followed by *key = value* lines. Only
*interfaces* must be set, and the command line can do that instead.

```
[mesh]
interfaces = wlan0
prefix = 10.66.0.0/24

[defense]
mode = standard
```

After the file, the daemon reads _aodvd.conf.d/\*.conf_ beside it, in the order of
their names. A key in a later file replaces that of an earlier one.

A comment starts with # or ; at the start of a line or after a space. Names
match in any letter case, and \_ matches -. Indentation, quotes around a value,
a byte-order mark and any kind of line ending make no difference. An unknown
section or key is an error, and so is a key with two different values in one
file. A list may be written over several lines, each with its key.

A _list_ is words between spaces or commas; quote a path that has either. A
_duration_ is a number and one of the units *us*, *ms*, *s*, *min*, *h* and *d*. A
_switch_ is *yes* or *no*. A relative _path_ starts from the file's own folder.

A setting that is valid but probably not meant, such as an identity in a mode
that does not use it, draws a warning from *aodvd --check*, in the log, and in
*aodvctl health*.

The file may have 1 MiB and 1,024 keys. A line may have 4,000 bytes apart from
its comment, or 190 where the inih library is not Debian's.

A reload applies every key but *control-socket* and *state-dir*.

# [mesh]

*interfaces* = _list_
	The interfaces to route on, up to 16, by name or by a pattern such as
	*wlan\**. The daemon waits for any that is absent, is down or has no address
	in the mesh. The address of the first one in use is the node's own. A tunnel
	with no address in the mesh borrows that one.

*prefix* = _list of address/length_
	The addresses of the mesh: an IPv4 prefix, an IPv6 prefix, or one of each.
	Routes are sought and accepted only for these, and for the networks in
	*accept*. Needed for IPv6, and where the interface's address is a /32.
	Default: the IPv4 subnet of the first interface.

*peers* = _list of addresses_
	Neighbors on links that carry no broadcast, such as WireGuard, by their
	addresses in the mesh. Each gets its own copy of every broadcast. Default:
	none.

*broadcast* = subnet | limited
	Where broadcasts are sent: to the interface's subnet if it has one, which
	ns-3 needs, or to 255.255.255.255, which AODV-UU needs. Both are always
	accepted. Default: subnet.

*speed* = _number_
	How fast this node moves, from 0 to 1000 meters per second, for policies
	that allow for movement. *aodvctl speed* changes it at run time. Default: 0.

# [daemon]

*control-socket* = _path_
	Where *aodvctl*(8) connects. Default: /run/aodvd/control.

*state-dir* = _path_
	The folder of the state file. Default: /var/lib/aodvd.

*log-level* = error | warning | info | debug
	How much is logged; *debug* adds every event. Default: info.

# [defense]

*mode* = _name_
	A named list of policies; *none* is plain RFC 3561. Default: standard.

*policies* = _list_
	Policies to run in place of the mode's, in any order. The mode is then
	shown as *custom*. *-o defense.mode=*_name_ wins over a list in the file.

*literal* = _switch_
	Run a published defense as its paper has it: it drops the replies that it
	suspects, and blacklists with no test of its own. This can lock out honest
	nodes, and is for research. It has no effect on *standard* and *strict*.
	Default: no.

*plugins* = _list of paths_
	Shared objects to load. The policy of each runs in addition to those of the
	mode or the list. A plugin is refused unless it, and every folder above it,
	belongs to root or to the daemon's user and can be written by no one else;
	a sticky folder such as /tmp is allowed. A reload can add and drop plugins,
	but a new version of one that was loaded takes a restart.

The modes are these lists of policies, each described under its own section:

[[ *Mode*
:[ *Policies*
|  abhm
:  seq-gap
|  ids
:  second-reply
|  r-aodv
:  reverse
|  rid
:  reverse, second-reply
|  erid
:  reverse, second-reply, hash-check, rtt-check
|  mr
:  peak, share-blacklist
|  eaodv
:  bait, share-blacklist
|  probe-peak
:  bait, peak, share-blacklist
|  brm
:  probe
|  spaodv
:  verify
|  maodv
:  verify-relays
|  saodv
:  sign
|  standard
:  challenge, flood-limit, receipts, verify
|  strict
:  challenge, flood-limit, receipts, verify, hmac, sign

# [keys]

Key files are read at the start and at each reload, and may have 256 KiB. A name
with no slash is first looked for among the service's credentials; see
*LoadCredential=* in *systemd.exec*(5). systemd copies those only when the
service starts, so keys that a reload is to change must be files that belong to
the user *aodvd*.

*mesh-key* = _list of paths_
	Up to four keys that the whole mesh shares. A file that its group or others
	can read or write is refused.

*identity* = _path_
	This node's identity, under the same rule.

*revoked* = _path_
	The identities that are no longer to be trusted. A file that its group or
	others can write is refused.

# [external]

Each list has up to 16 networks, such as 192.0.2.0/24 or 2001:db8::/48.
0.0.0.0/0, or *default*, is every IPv4 address outside the mesh prefix, and ::/0
every IPv6 address. Both lists are empty by default.

*announce* = _list of networks_
	Networks behind this node. It answers for an address in one only while its
	own routing table has a route there, and withdraws the network when that
	route goes. Forwarding on the other interface, and any NAT, are for the
	operator to set up. With the policy *sign*, the identity must list the
	network too.

*accept* = _list of networks_
	Networks that this node may reach through others, and narrower ones inside
	them. Relays on the way need this as well. A route of the node's own that is
	at least as narrow takes precedence over an entry and all that lies inside it:
	with a default route, 0.0.0.0/0 accepts nothing, while 192.0.2.0/24 still
	accepts that network.

*uplink-check* = _list of addresses_
	Hosts beyond the uplink, which the node pings. It announces its networks only
	while one of them answers; each family goes by its own addresses. Default:
	none, so that the routing table alone decides.

# [aodv]

The parameters of RFC 3561 section 10, which should be the same on all nodes.
With *adaptive-timeouts*, a slow radio needs no change to them.

*active-route-timeout* = _duration_
	How long a route outlives its last packet. Default: 3s.

*allowed-hello-loss* = 1..100
	HELLOs that a neighbor may miss. Default: 2.

*blacklist-timeout* = _duration_
	How long requests over a one-way link are ignored. It has no bearing on the
	blacklist of the defenses, for which see *blacklist-period*.
	Default: rreq-retries x net-traversal-time.

*delete-period* = _duration_
	How long a neighbor may go on using a route that this node has lost.
	Default: 5 x max(active-route-timeout, hello-interval).

*hello-interval* = _duration_
	Time between HELLOs. Default: 1s.

*local-add-ttl* = 0..254
	Extra reach of a local repair. Default: 2.

*max-repair-ttl* = 0..254
	Longest route that is repaired locally. Default: 0.3 x net-diameter.

*min-repair-ttl* = 0..254
	Least reach of a local repair, where that exceeds the last known hop count.
	Default: 0.

*my-route-timeout* = _duration_
	Lifetime that this node gives routes to itself.
	Default: 2 x active-route-timeout.

*net-diameter* = 1..254
	Most hops between two nodes. Default: 35.

*net-traversal-time* = _duration_
	Wait for the reply to a network-wide request. With *adaptive-timeouts* the
	first wait is as little as a quarter of this, and longer where hops are slow.
	Default: 2 x node-traversal-time x net-diameter.

*next-hop-wait* = _duration_
	Wait for an acknowledgment from a neighbor not yet timed, and the least time
	between the kernel's ARP requests.
	Default: node-traversal-time + 10ms.

*node-traversal-time* = _duration_
	A cautious estimate of the time for one hop. Default: 40ms.

*path-discovery-time* = _duration_
	How long a request is remembered; longer where hops are slow.
	Default: 2 x net-traversal-time.

*rerr-ratelimit* = 1..250
	Most RERRs sent in a second. Default: 10.

*rreq-ratelimit* = 1..250
	Most RREQs that discoveries send in a second. Default: 10.

*rreq-retries* = 0..10
	Network-wide requests after the first. Default: 2.

*timeout-buffer* = 0..254
	Extra hops allowed for in the wait for a ring's reply. Default: 2.

*ttl-increment* = 1..254
	Growth of the ring. Default: 2.

*ttl-start* = 1..254
	TTL of the first ring. Default: 1.

*ttl-threshold* = 1..254
	TTL of the last ring. Default: 7.

Choices that the RFC leaves open:

*adaptive-timeouts* = _switch_
	Fit the waits for replies to measured hop times, which makes them shorter
	than those of RFC 3561 on fast links and longer on slow ones. Default: yes.

*broadcast-jitter* = _duration_
	Longest random delay before a broadcast is passed on. Default: 5ms.

*destination-only* = _switch_
	Set the D flag on every request. Default: no.

*gratuitous-reply* = _switch_
	Set the G flag on every request. The policy *verify* clears it, since its
	check gives the destination a route back. Default: yes.

*hello* = active | always | never
	When to send HELLOs. With *active*, a node sends them while it carries data
	and some neighbor needs them: a plain AODV node, an older aodvd, or one whose
	*link-check-interval* is 0. So does the destination of a flow on a fast link.
	Default: active.

*link-check-interval* = _duration_
	Least time between checks of a link that carries data; 0 leaves it to
	HELLOs. Slow links, light flows and links on which the radio reports delivery
	are checked less often. With *metric* = cost, a link that begins to lose
	frames is checked more often for a moment. Default: 100ms.

*local-repair* = _switch_
	Let a relay repair a route where it breaks, and look for a way around a link
	that is poor or has fallen silent. Default: yes.

*metric* = hops | cost
	What routes minimize: the hop count, or a cost that reflects the loss and
	the speed of each link. Nodes may differ; a route through one that counts hops
	goes by hop count. Default: cost if the policy receipts runs, as it does in
	the modes standard and strict, or if a plugin asks for it; otherwise hops.

*reboot* = rejoin | wait
	After a start, rejoin at once, or wait in silence for delete-period.
	Default: rejoin.

*reply-ack* = _switch_
	Repeat replies, which then have the A flag, and the policies' unicasts until
	they are acknowledged. Default: yes.

# [policy.NAME]

The options of the policy _NAME_, built in or from a plugin. *aodvd --check*
prints those of each policy in use. A section for a built-in policy that is not
in use is checked, and has no effect.

# [policy.bait]

Draws out forgers with a fake request before each discovery.

*interval* = _duration_
	Time between baits along a route in use, for gray holes. Default: 5s.

*blacklist-period* = _duration_
	First blacklist period of a convicted neighbor. Default: 1min.

# [policy.challenge]

Tests neighbors that offer routes, and blacklists those that lie.

*interval* = _duration_
	Least time between trials of one neighbor. Default: 30s.

*blacklist-period* = _duration_
	First blacklist period of a convicted neighbor. Default: 1min.

# [policy.flood-limit]

Limits what one neighbor's flood of messages can cost.

*rate* = 1..100000
	New requests a second from one neighbor. It may send as many flooded
	replies, and eight times as many other messages. Default: 50.

*burst* = 1..100000
	Requests at once, after a quiet time. Default: 400.

# [policy.hash-check]

Checks a hash at each hop; the whole mesh must run this.

*seed* = 3..4294967295
	The hash's multiplier, the same on all nodes; unused with a mesh key.
	Default: 16777619.

*threshold* = 0..1000000
	Mismatches allowed to a neighbor at rest (C); the speed in m/s is added.
	Default: 3.

*blacklist-period* = _duration_
	First blacklist period, and how long mismatches are remembered.
	Default: 1min.

# [policy.hmac]

Authenticates each message with a mesh key, also against replay.

*require* = _switch_
	Drop what is not authenticated; no is for switching a running mesh over.
	Default: yes.

*max-delay* = _duration_
	Longest time that a message may take over one link. Three measured round
	trips are allowed if that is longer. Default: 2s.

# [policy.peak]

Doubts replies whose sequence number is above a moving PEAK.

*initial-lead* = 0..2147483647
	PEAK's lead over the table's number at rest. Default: 20.

*half-life* = _duration_
	Time in which the growth of PEAK halves. Default: 1min.

*blacklist-period* = _duration_
	First blacklist period of a convicted neighbor. Default: 1min.

# [policy.probe]

Finds forging neighbors with periodic fake requests.

*min-threat* = _duration_
	Least time between probes at threat. Default: 5s.

*max-threat* = _duration_
	Most time between probes at threat. Default: 30s.

*min-normal* = _duration_
	Least time between probes at normal. Default: 30s.

*max-normal* = _duration_
	Most time between probes at normal. Default: 90s.

*min-trust* = _duration_
	Least time between probes at trust. Default: 90s.

*max-trust* = _duration_
	Most time between probes at trust. Default: 150s.

*rrep-validate* = _duration_
	A probe unanswered for this long is quiet. Default: 5s.

*traffic-time* = _duration_
	How long a probe is remembered. Default: 10s.

*max-confidence* = 1..1000
	Early answers to probes before a neighbor's replies are doubted.
	Default: 7.

*ttl-min* = 1..254
	Least TTL of a probe. Default: 1.

*ttl-max* = 1..254
	Most TTL of a probe. Default: 4.

*blacklist-period* = _duration_
	First blacklist period of a convicted neighbor. Default: 1min.

# [policy.receipts]

Finds where data is lost or changed, and moves it to a path that delivers.

*interval* = _duration_
	Time between receipts; up to eight times this for a slow flow, and more on a
	slow link. Default: 500ms.

*tolerance* = 1..99
	Percent of packets that a link may lose beyond what other links do. Where a
	flow is watched by counts alone, as beside nodes of release 0.1.0, at least
	15 are allowed. Default: 2.

*avoid-period* = _duration_
	How long a link that lost data is avoided; up to eight times this if it does
	so again. Default: 5min.

*handicap* = _duration_
	Only for flows that are watched by counts: the wait of a flooded reply, for
	each point of blame on the node that it comes from. Give all nodes the same
	value: about five times what a flood takes for one hop. A hop's measured
	round trip is used if that is longer. Default: 25ms.

# [policy.reverse]

The destination floods its answer; the whole mesh must run this.

*extra-ttl* = 0..254
	How much further an R-RREQ may go than the request came. Default: 2.

# [policy.rtt-check]

Doubts replies that come too soon for their hop count.

*early-percent* = 1..100
	A reply is early below this share of the fastest recent time per hop.
	Default: 50.

# [policy.second-reply]

Passes over the first reply for the second.

*wait* = _duration_
	How long a first reply waits for a second; longer where hops are slow.
	Default: 100ms.

*max-lead* = 1..2147483647
	A number further ahead than this is doubted, first or not.
	Default: 16777216.

# [policy.seq-gap]

Doubts replies whose sequence number leaps ahead.

*gap* = 1..2147483647
	How far a reply's number may be ahead. Default: 100.

*blacklist-period* = _duration_
	First blacklist period of a convicted neighbor. Default: 1min.

# [policy.share-blacklist]

Carries the blacklist on requests, and tests those whom others accuse.

*blacklist-period* = _duration_
	First blacklist period of a convicted neighbor. Default: 1min.

# [policy.sign]

Lets each node speak only for the address that its identity certifies.

*require* = _switch_
	Drop what is not signed; no is for switching a running mesh over.
	Default: yes.

*blacklist-period* = _duration_
	First blacklist period of a neighbor that sends a forgery. Default: 1min.

# [policy.verify]

Uses a route only when the destination has answered along it. It has no options.

# [policy.verify-relays]

As *verify*, and each relay vouches for the route to the destination. It has no
options.

# SEE ALSO

*aodvd*(8), *aodvctl*(8)
