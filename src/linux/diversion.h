/*
 * Takes packets that wait for a route off their way, after netfilter has seen them.
 *
 * A route into the TUN device would show NAT, connection tracking and the firewall an interface
 * that the packet will never really leave by. So the route leads to the mesh interface, and carries
 * an eBPF program ("encap bpf xmit") that hands the packet to the TUN device at the last moment.
 *
 * That program only jumps to a second one, in a map that the kernel empties when the daemon ends.
 * So a route that a crash leaves behind is an ordinary one, and neighbors can still be reached.
 */
#ifndef AODVD_LINUX_DIVERSION_H
#define AODVD_LINUX_DIVERSION_H

/* Zeroed at first. */
struct diversion {
    int program; /* for routes; 0 while there is none */
    int map;
    unsigned tun;
};

/* Needs CAP_BPF. */
int diversion_open(struct diversion *diversion);
/* Names the TUN device, by its index. */
int diversion_aim(struct diversion *diversion, unsigned tun);
void diversion_close(struct diversion *diversion);

#endif
