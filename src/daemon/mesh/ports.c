#include "daemon/mesh/ports.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>
#include <sysexits.h>

struct port *ports_find(const struct ports *ports, unsigned link)
{
    for (size_t i = 0; i < ports->count; i++)
        if (ports->list[i]->link.index == link && port_is_active(ports->list[i]))
            return ports->list[i];
    return NULL;
}

unsigned ports_smallest_mtu(const struct ports *ports)
{
    unsigned mtu = ports->attachment.count ? UINT16_MAX : ETHERMTU;

    for (size_t i = 0; i < ports->count; i++)
        if (port_is_active(ports->list[i]))
            mtu = MIN(mtu, ports->list[i]->link.mtu);
    return mtu;
}

const char *ports_trouble(const struct ports *ports)
{
    return ports->count ? ports->list[0]->trouble.text : "none is open";
}

/* Refresh */

int ports_match_settings(struct ports *ports)
{
    const struct settings *settings = ports->shared.settings;
    struct port *wanted[AODV_MAX_INTERFACES];
    size_t count = 0;

    for (size_t i = 0; i < settings->interface_count; i++) {
        const char *name = settings->interfaces[i];
        struct port *port = NULL;

        for (size_t j = 0; !port && j < ports->count; j++) {
            if (strcmp(ports->list[j]->name, name) == 0) {
                port = ports->list[j];
                ports->list[j] = ports->list[--ports->count];
            }
        }
        wanted[count] = port ? port : port_new(&ports->shared, name);
        count += wanted[count] != NULL;
    }
    while (ports->count)
        port_free(ports->list[--ports->count]);
    for (; ports->count < count; ports->count++)
        ports->list[ports->count] = wanted[ports->count];
    return count == settings->interface_count ? 0 : -ENOMEM;
}

/* True if the port must wait for something that is no fault of the settings. */
static bool must_wait(const struct port *port, struct aodv_prefix prefix, struct aodv_text *why)
{
    bool has_address = aodv_addr_is_set(port->address.addr);

    if (!port->link.index)
        text_fail(why, "there is no such interface");
    else if (!port->link.up)
        text_fail(why, "it is down");
    else if (!port->link.running)
        text_fail(why, "it has no carrier");
    else if (prefix.length && !prefix_has_host(prefix, port->address.addr))
        text_fail(why, "it has no address in %s", prefix_format(prefix).text);
    else if (!has_address)
        text_fail(why, "it has no IPv4 address");
    else
        return false;
    return true;
}

static int activate(struct port *port, struct aodv_prefix prefix, struct aodv_text *error)
{
    if (!prefix.length) {
        text_fail(error, "%s/32 on %s does not tell the mesh's addresses; set prefix in [mesh]",
                  AODV_ADDR_TEXT(port->address.addr), port->link.name);
        return EX_CONFIG;
    }
    return port_activate(port, error);
}

int ports_update(struct ports *ports, const struct survey *survey, bool starting,
                 struct aodv_text *error)
{
    int failure = EX_OK;

    for (size_t i = 0; i < ports->count; i++)
        port_update(ports->list[i], &survey->links[i], &survey->addresses[i]);
    for (size_t i = 0; i < ports->count; i++) {
        struct port *port = ports->list[i];

        if (must_wait(port, survey->prefix, error)) {
            port_wait(port, error->text);
            continue;
        }
        int status = activate(port, survey->prefix, error);
        if (status != EX_OK && starting)
            return status;
        if (status != EX_OK) {
            port_wait(port, error->text);
            failure = status;
        }
    }
    return failure;
}

void ports_save_sysctls(struct ports *ports)
{
    struct saved_sysctls now = {{{0, ports->shared.sysctls}}, 1};

    for (size_t i = 0; i < ports->count; i++) {
        const struct port *port = ports->list[i];

        if (port->link.index)
            now.list[now.count++] = (struct saved_link){port->link.index, port->sysctls};
    }
    if (saved_sysctls_equal(&now, &ports->saved))
        return;
    ports->saved = now;

    int result = saved_sysctls_store(&now, ports->shared.settings->state_dir);
    /* The state file lies in the same folder, and already warns if that cannot be written. */
    if (result < 0)
        log_debug(ports->shared.log, "cannot record the original sysctls: %s", strerror(-result));
}

static struct aodv_interface interface_of(const struct port *port)
{
    struct aodv_interface interface = {port->link.index, port->address.addr,
                                       .probes = port_can_probe(port)};

    if (port->link.is_ethernet) {
        interface.link_address_size = sizeof port->link.mac;
        memcpy(interface.link_address, &port->link.mac, sizeof port->link.mac);
    }
    return interface;
}

static bool are_same_interface(const struct aodv_interface *a, const struct aodv_interface *b)
{
    return a->id == b->id && aodv_addr_equal(a->addr, b->addr) && a->probes == b->probes &&
           memcmp(a->link_address, b->link_address, sizeof a->link_address) == 0;
}

bool ports_attach(struct ports *ports, struct aodv_prefix prefix)
{
    struct attachment *attachment = &ports->attachment;
    bool changed = !prefix_equal(prefix, attachment->prefix);
    size_t count = 0;

    for (size_t i = 0; i < ports->count; i++) {
        const struct port *port = ports->list[i];
        struct aodv_interface *interface = &attachment->interfaces[count];

        if (!port_is_active(port))
            continue;

        struct aodv_interface now = interface_of(port);
        changed |= !are_same_interface(interface, &now);
        *interface = now;
        attachment->subnets[count++] = port->address.subnet;
    }
    if (!changed && count == attachment->count)
        return false;
    attachment->prefix = prefix;
    attachment->count = count;
    aodv_node_attach(ports->node, prefix, attachment->interfaces, count, clock_now());
    return true;
}

void ports_watch_broadcasts(struct ports *ports)
{
    for (size_t i = 0; i < ports->count; i++)
        if (ports->list[i]->arp)
            address_guard_watch_broadcasts(&ports->list[i]->guard, ports->shared.base);
}

void ports_pace_arp(struct ports *ports, aodv_time now)
{
    for (size_t i = 0; i < ports->count; i++) {
        struct port *port = ports->list[i];

        if (port_is_active(port) &&
            port_pace_arp(port, aodv_node_link_wait(ports->node, port->link.index), now))
            ports_save_sysctls(ports);
    }
}

/* What a port asks of the whole */

static void receive(void *user, const struct aodv_datagram *datagram)
{
    struct ports *ports = user;

    /* This is the echo of our own broadcast. Packets from another node that has our address never
     * get this far: see linux/conflict.h. */
    if (attachment_owns(&ports->attachment, datagram->from))
        return;
    if (datagram->data)
        aodv_node_receive(ports->node, datagram, clock_now());
    else
        ports->oversize_datagrams++;
}

static void probe_answered(void *user, struct aodv_next_hop neighbor)
{
    const struct ports *ports = user;

    log_debug(ports->shared.log, "%s answers a probe", AODV_ADDR_TEXT(neighbor.addr));
    aodv_node_link_alive(ports->node, neighbor, clock_now());
}

static bool is_own_mac(void *user, const struct ether_addr *mac)
{
    const struct ports *ports = user;

    for (size_t i = 0; i < ports->count; i++)
        if (memcmp(&ports->list[i]->link.mac, mac, sizeof *mac) == 0)
            return true;
    return false;
}

/* Start and stop */

void ports_init(struct ports *ports, const struct settings *settings, struct log *log,
                struct event_base *base)
{
    *ports =
        (struct ports){.shared = {settings, log, base, receive, probe_answered, is_own_mac, ports}};
}

void ports_connect(struct ports *ports, struct aodv_node *node)
{
    ports->node = node;
}

void ports_close(struct ports *ports)
{
    while (ports->count)
        port_free(ports->list[--ports->count]);
    sysctl_restore("all", &ports->shared.sysctls);
    if (ports->saved.count)
        saved_sysctls_store(&(struct saved_sysctls){0}, ports->shared.settings->state_dir);
}
