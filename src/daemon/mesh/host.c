#include "daemon/mesh/host.h"

#include "daemon/mesh/event_log.h"
#include "daemon/mesh/fixed_macs.h"
#include "daemon/mesh/mesh.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

static void send_datagram(void *user, const struct aodv_datagram *datagram)
{
    struct mesh *mesh = user;

    /* Store the sequence number before a neighbor hears it, or a crash could take it back. */
    state_file_keep_ahead(&mesh->state_file, aodv_node_self(mesh->node)->seq, clock_now());
    ports_send(&mesh->ports, datagram);
}

static void set_route(void *user, struct aodv_prefix dest, struct aodv_next_hop via)
{
    struct mesh *mesh = user;

    if (!routes_set(&mesh->routes, dest, via))
        mesh_retry(mesh);
}

static void remove_route(void *user, struct aodv_prefix dest)
{
    struct mesh *mesh = user;

    if (!routes_remove(&mesh->routes, dest))
        mesh_retry(mesh);
}

static void set_pin(void *user, const struct aodv_flow_key *flow, const struct aodv_next_hop *via)
{
    struct mesh *mesh = user;

    if (!flow_routes_set(&mesh->flow_routes, flow, via))
        mesh_retry(mesh);
}

static void release(void *user, const struct aodv_packet *packet, const struct aodv_next_hop *via)
{
    struct mesh *mesh = user;

    if (!mesh->capture.diversion.program)
        flow_counters_note_release(&mesh->flow_counters, packet);
    datapath_release(&mesh->datapath, packet, *via);
}

static void discard(void *user, const struct aodv_packet *packet, bool unreachable)
{
    struct mesh *mesh = user;

    if (unreachable)
        datapath_unreachable(&mesh->datapath, packet);
}

static void read_flows(void *user, const struct aodv_flow_key *only)
{
    struct mesh *mesh = user;

    flow_counters_read(&mesh->flow_counters, only);
}

static void read_samples(void *user)
{
    struct mesh *mesh = user;

    flow_counters_read_samples(&mesh->flow_counters);
}

static void set_flow_secret(void *user, const struct aodv_flow_key *flow,
                            const uint8_t secret[AODV_KEY_SIZE])
{
    struct mesh *mesh = user;

    flow_counters_set_secret(&mesh->flow_counters, flow, secret);
}

static void read_links(void *user)
{
    const struct mesh *mesh = user;

    link_monitor_read_radios(&mesh->link_monitor, mesh->node);
}

static void probe_link(void *user, struct aodv_next_hop neighbor)
{
    const struct mesh *mesh = user;
    struct port *port = ports_find(&mesh->ports, neighbor.interface);

    if (port)
        port_probe(port, neighbor.addr);
}

/* A neighbor is the same in both families if its MAC address is. */
static void link_checked(void *user, struct aodv_next_hop neighbor)
{
    const struct mesh *mesh = user;
    const struct port *port = ports_find(&mesh->ports, neighbor.interface);
    const struct port *twin =
        mesh->sibling ? ports_find(&mesh->sibling->ports, neighbor.interface) : NULL;
    const struct ether_addr *mac = port && twin ? mac_table_get(&port->macs, neighbor.addr) : NULL;

    for (size_t i = 0; mac && i < twin->macs.count; i++)
        if (memcmp(&twin->macs.entries[i].mac, mac, sizeof *mac) == 0)
            aodv_node_link_shared(
                mesh->sibling->node,
                (struct aodv_next_hop){twin->macs.entries[i].addr, neighbor.interface},
                clock_now());
}

static void fix_link_address(void *user, struct aodv_next_hop neighbor, const uint8_t *address,
                             size_t size)
{
    struct mesh *mesh = user;

    if (!fixed_macs_set(&mesh->ports, &mesh->rtnl, neighbor, address, size))
        mesh_retry(mesh);
}

static void fill_random(void *user, void *bytes, size_t size)
{
    const struct mesh *mesh = user;

    for (size_t done = 0; done < size;) {
        ssize_t got = getrandom((uint8_t *)bytes + done, size - done, 0);

        if (got >= 0) {
            done += (size_t)got;
        } else if (errno != EINTR) {
            /* Going on would mean nonces that an attacker can guess. */
            log_error(mesh->log, "cannot get random bytes: %s", strerror(errno));
            abort();
        }
    }
}

static void take_event(void *user, const struct aodv_event *event)
{
    const struct mesh *mesh = user;

    log_event(mesh->log, event);
    mesh->listener.event(mesh->listener.user, event);
}

static void take_trace_word(void *user, const struct trace_word *word)
{
    const struct mesh *mesh = user;

    mesh->listener.trace_word(mesh->listener.user, word);
}

const struct aodv_host mesh_host = {
    .send = send_datagram,
    .set_route = set_route,
    .remove_route = remove_route,
    .release = release,
    .discard = discard,
    .read_flows = read_flows,
    .random = fill_random,
    .event = take_event,
    .read_links = read_links,
    .probe_link = probe_link,
    .link_checked = link_checked,
    .read_samples = read_samples,
    .set_flow_secret = set_flow_secret,
    .set_pin = set_pin,
    .fix_link_address = fix_link_address,
    .trace_word = take_trace_word,
};
