aodvctl(8)

# NAME

aodvctl - inspect and control the AODV routing daemon

# SYNOPSIS

*aodvctl* [*-s* _socket_] [*--json*] _command_ [_argument_]...

# DESCRIPTION

*aodvctl* talks to a running *aodvd*(8). Any user may look. Only root and the
daemon's own user may use *blacklist add*, *blacklist remove*, *discover*,
*trace*, *reload* and *speed*.

A command may be shortened while it stays distinct, and an _address_ may be the
name of a host.

# OPTIONS

*-s*, *--socket* _socket_
	Connect to _socket_. Default: that of an *aodvd -d* in this network
	namespace if there is one, and otherwise _/run/aodvd/control_.

*-j*, *--json*
	Print one JSON object, or for *monitor* one on each line. See *JSON*.

*--announce* _prefix_
	With *ca issue*: a network that the node may announce. Up to eight.

*-h*, *--help*
	List the commands.

*-V*, *--version*
	Show the version.

# COMMANDS

*health*
	This node's problems, each with what to do about it. Exits 1 if there are any.

*trace* _address_
	Each hop on the way, with its round trip, loss and cost, and the link where
	the route ends or data is lost. With keys, each hop signs its answer. Exits 1
	if it finds a problem.

*status*
	The node's problems, a summary, and its counters. Fails, and says what the
	daemon is waiting for, until it is ready to route.

*avoided* [_address_]
	The nodes that data is steered around, why, and for how long.

*routes* [_address_]
	The routing table, with each route's cost and the loss of this node's data.
	Invalid entries are kept for their sequence numbers. Below
	it are the pins, if any: flows that a policy sends to a neighbor of its own
	choice, whatever the route says.

*neighbors* [_address_]
	The nodes that have been heard directly, and the cost and loss of the link to
	each. A clean, fast link costs 100, and a lossy or slow one more. A route costs
	the sum of its links.

*blacklist*
	The neighbors that are ignored, by which policy, and on what evidence.

*blacklist add* _address_ [_duration_]
	Ignore a neighbor, by default for 1h. The entry outlasts a reload, but not a
	restart.

*blacklist remove* _address_
	Remove an entry, whoever made it.

*discover* _address_
	Look for a route, and show each reply with each policy's verdict on it.
	Replies are collected until 300 ms after a route is found.

*monitor*
	Show events as they happen, until interrupted.

*reload*
	Read the configuration again. If it has an error, the command fails with
	the file and line, and the old configuration stays in force.

*speed* _meters-per-second_
	Tell the daemon how fast this node moves. This holds until a restart, or a
	reload that changes *speed* in the file.

*metrics*
	The figures of *status* as Prometheus text, also while the daemon is not
	ready: aodvd_NAME_total for each counter, aodvd_NAME for each gauge, and for
	policies aodvd_policy_value with the labels *policy* and *name*. It also has
	aodvd_problems, and for each row of the other commands aodvd_problem,
	aodvd_neighbor_cost, aodvd_neighbor_loss_ratio, aodvd_route_cost,
	aodvd_route_loss_ratio and aodvd_avoided_seconds.

*netjson*
	A NetJSON NetworkCollection: the valid routes as NetworkRoutes, and the
	links to neighbors as a NetworkGraph.

# KEYS

These need no daemon. They make files with mode 0600, and overwrite none but the
list of revoked identities.

*key new* _file_
	Make a mesh key, for *mesh-key* in *aodvd.conf*(5).

*key show* _file_
	What a key file of any kind holds, with no secret.

*ca new* _dir_
	Make a mesh authority in a new or empty folder. Keep it off the nodes.

*ca issue* _dir_ _address_... _file_
	Make a node's *identity*. It has all that mode strict needs: the node's key
	and certificate, the authority's public key, and the key in _dir_/mesh.key.
	Give the node's address in each family that it routes.

*ca list* _dir_
	The identities that have been issued, and which are revoked.

*ca revoke* _dir_ _address_|_serial_
	Add to _dir_/revoked every identity issued so far for an address, or the
	one with a serial number. Give that file to each node as *revoked*.

# JSON

Later versions may add members. Names that end in \_ms are milliseconds. What is
unknown is null. In text, bytes other than printable ASCII appear as \\xNN. A
failure is {"error": _text_}, and a success with nothing to say is {"ok": true}.

*status*, *metrics*
	*version*, *pid*, *ready*, *uptime_ms*, *address*, *prefix*, *sequence*,
	*speed*, *mode*; *policies*, a list of names; *interfaces*, a list of
	{*name*, *address*, *active*, *problem*}; *samples*, with *wanted* (a policy
	asks for fingerprints of data), *available* (the daemon can take them) and
	*problem*; *counters*, totals since the start; *gauges*, present sizes; and *policy_counters*, an object for each
	policy. *problems* is as in *health*.

*health*
	*problems*, a list of {*kind*, *address*, *text*}. The kinds are config,
	interface, identity, duplicate-address, uplink, data-loss, avoided, keys,
	prefix, unreachable, one-way-link, poor-link and blacklisted.

*trace*
	*destination*, *reached*; *hops*, a list of {*address*, *round_trip_ms*,
	*loss_percent*, *cost*, *answered_by*}; and *problem*, with the two addresses
	that it lies *between*, and a *reason*.

*avoided*
	*avoided*, a list of {*address*, *policy*, *reason*, *expires_in_ms*}.

*routes*
	*routes*, a list of {*destination*, *next_hop*, *interface*, *hops*,
	*state*, *sequence*, *in_use*, *doubted*, *expires_in_ms*, *cost*,
	*loss_percent*}. The state
	is valid, invalid or repairing. A doubted route rests on a reply that a policy
	distrusts, for want of a better one. *pins* is a list of {*source*,
	*destination*, *next_hop*, *interface*}.

*neighbors*
	*neighbors*, a list of {*address*, *interface*, *state*, *last_heard_ms*,
	*round_trip_ms*, *cost*, *loss_percent*}. The state is up, quiet (idle, or gone
	unnoticed), one-way or lost. The loss is that of data frames sent to it, after
	any retries by the radio.

*blacklist*
	*blacklist*, a list of {*address*, *policy*, *reason*, *expires_in_ms*,
	*offenses*}. The policy of your own entries is operator.

*discover*
	*destination*, *found*, *elapsed_ms*; *route*, as in *routes*; and
	*replies*, a list of reply events, each with its *elapsed_ms*. A reply has
	one for each policy that judged it.

*monitor*
	*event*, *uptime_ms*, and where they apply *address*, *via*, *hops*,
	*sequence*, *policy*, *verdict*, *duration_ms* and *reason*. The events are
	route-up, route-down, discovery-start, discovery-found, discovery-failed,
	reply, neighbor-up, neighbor-lost, blacklist-add, blacklist-remove, avoid,
	pin, notice and warning. A verdict is accept, doubt, drop or wait. A route to a whole
	network also has *network*; its *address* is then the one last asked for. In
	avoid, a policy steers traffic for *address* around *via*. In pin, data from
	*source* to *address* now goes to *via*, or by the route if there is no *via*.

*key new*, *ca new*, *ca issue*, *ca revoke*
	The *file* or *directory* written. *ca issue* adds *address* and *serial*,
	and *ca revoke* adds *serials*.

# COUNTERS

*rreq_sent*, *rreq_received*, and so for *rrep*, *rerr*, *hello*, *ack*, *other* and *bytes*
	Control messages. Link checks are RREQs, and *other* is the policies' types.
	*retransmissions* is those sent again for want of an acknowledgment.

*malformed*, *unknown_type*, *invalid_address*, *oversize_datagrams*
	Messages that were dropped for their form, type, addresses or hop count, or size.

*from_blacklisted*, *unauthenticated*, *policy_dropped*, *replies_doubted*
	Messages that the defenses refused, postponed or doubted.

*discoveries*, *discoveries_failed*, *repairs*, *link_breaks*, *route_changes*
	Searches, those that found nothing, and local repairs; lost links that had
	routes; and valid routes that moved.

*packets_held*, *packets_dropped*, *release_failures*
	Data packets that waited for a route, that were given up, and that could not
	be sent on.

*icmp_sent*, *icmp_suppressed*
	ICMP errors, and those that the rate limit withheld.

*evictions*
	Entries that a full table pushed out.

*samples_lost*
	Fingerprints of data that the kernel took faster than the daemon read them.

*address_conflicts*
	Frames from another node with this one's address.

*kernel_route_failures*, *socket_send_failures*, *control_clients_dropped*
	Route changes and messages that the kernel refused, and clients that were cut off.

# PROTOCOL

The control socket is a Unix stream socket. A client sends one JSON object on
each line, and gets one line back for each, in order, as described above.

```
{"command": "status"}
{"command": "metrics"}
{"command": "health"}
{"command": "trace", "address": "10.66.0.7"}
{"command": "avoided"}
{"command": "routes"}
{"command": "neighbors"}
{"command": "blacklist"}
{"command": "blacklist-add", "address": "10.66.0.9", "duration_ms": 60000}
{"command": "blacklist-remove", "address": "10.66.0.9"}
{"command": "discover", "address": "10.66.0.7"}
{"command": "reload"}
{"command": "speed", "speed": 1.5}
{"command": "monitor"}
```

After its reply to *monitor*, the daemon sends events until the client closes
its side or sends anything more.

A client is dropped if it sends anything but such objects, or a line of over
4,096 bytes; if it takes 5 seconds to send a request or to read a reply; or if it
leaves 256 KiB of events unread. Root and the daemon's user may have 32
connections. All others share 32 more, and 50 requests a second; each 8 KiB of a
reply counts as one more request.

# EXIT STATUS

*0*
	Success.

*1*
	The daemon refused or is not ready, *discover* found no route, or *health* or
	*trace* found a problem.

*64*
	A wrong command line.

*65*, *66*, *77*
	A file of the authority is damaged, cannot be read, or is open to others.

*69*
	The daemon cannot be reached, or keys need OpenSSL and this build has none.

*70*, *71*
	OpenSSL cannot sign, or the system gives no random bytes.

*73*
	A key file exists already, or cannot be written.

*74*
	The output cannot be written.

*76*
	The socket is not aodvd's.

# SEE ALSO

*aodvd*(8), *aodvd.conf*(5)
