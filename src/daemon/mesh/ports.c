#include "daemon/mesh/ports.h"

#include "daemon/mesh/interface_names.h"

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

const char *ports_trouble(const struct ports *ports)
{
    return ports->count ? ports->list[0]->trouble.text : "none is open";
}

/* Refresh */

int ports_match_settings(struct ports *ports)
{
    struct port *wanted[AODV_MAX_INTERFACES];
    struct interface_names names;
    size_t count = 0;

    if (!interface_names_expand(&names, ports->shared.settings))
        return -ENOMEM;
    if (names.has_more)
        log_warning(ports->shared.log, "more than %d interfaces match; using the first",
                    AODV_MAX_INTERFACES);
    for (size_t i = 0; i < names.count; i++) {
        const char *name = names.list[i];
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
    return count == names.count ? 0 : -ENOMEM;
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
    else if (port->address.grade == ADDRESS_TENTATIVE)
        text_fail(why, "duplicate address detection has not finished");
    else if (port->address.grade == ADDRESS_DUPLICATE)
        text_fail(why, "duplicate address: another node on the link also uses %s",
                  AODV_ADDR_TEXT(port->address.addr));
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

    int result = saved_sysctls_store(&now, ports->state_dir);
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

static void attach_others(struct ports *ports, const struct survey *survey)
{
    struct attachment *attachment = &ports->attachment;

    attachment->other_count = 0;
    for (size_t i = 0; i < survey->other_count; i++)
        if (!attachment_owns(attachment, survey->others[i]))
            attachment->others[attachment->other_count++] = survey->others[i];
    if (survey->has_more_others)
        log_warning(ports->shared.log,
                    "the host has more than %d addresses in the mesh; serving only those",
                    AODV_MAX_OTHER_ADDRESSES);
    aodv_node_set_other_addresses(ports->node, attachment->others, attachment->other_count,
                                  clock_now());
}

void ports_attach(struct ports *ports, const struct survey *survey)
{
    struct attachment *attachment = &ports->attachment;
    bool changed = !prefix_equal(survey->prefix, attachment->prefix);
    size_t count = 0;

    for (size_t i = 0; i < ports->count; i++) {
        struct port *port = ports->list[i];
        struct aodv_interface *interface = &attachment->interfaces[count];

        if (!port_is_active(port))
            continue;

        struct aodv_interface now = interface_of(port);
        changed |= !are_same_interface(interface, &now);
        *interface = now;
        attachment->links[count++] = (struct attached_link){port->address.subnet, port->link.mtu};
        port->peers_heard = 0;
    }
    changed |= count != attachment->count;
    attachment->prefix = survey->prefix;
    attachment->count = count;
    if (changed)
        aodv_node_attach(ports->node, survey->prefix, attachment->interfaces, count, clock_now());
    attach_others(ports, survey);
}

/* Sending */

/* The settings do not say which link a peer is on. It is sought on the tunnels; or, if there is
 * none, on all links until it has been heard on one. */
static uint32_t peers_on(const struct ports *ports, const struct port *port)
{
    uint32_t placed = 0;

    for (size_t i = 0; i < ports->count; i++)
        if (port_is_active(ports->list[i]))
            placed |= port_is_tunnel(ports->list[i]) ? UINT32_MAX : ports->list[i]->peers_heard;
    return port_is_tunnel(port) ? UINT32_MAX : port->peers_heard | ~placed;
}

void ports_send(struct ports *ports, const struct aodv_datagram *datagram)
{
    const struct addresses_setting *peers = &ports->shared.settings->peers;
    struct port *port = ports_find(ports, datagram->interface);
    uint32_t wanted =
        port && peers->count && !aodv_addr_is_set(datagram->to) ? peers_on(ports, port) : 0;
    bool has_copied = false;

    for (size_t i = 0; i < peers->count; i++) {
        if ((wanted >> i & 1) && addr_family(peers->list[i]) == ports->shared.family &&
            !attachment_owns(&ports->attachment, peers->list[i])) {
            port_send(port, datagram, peers->list[i]);
            has_copied = true;
        }
    }
    if (port && (port->link.has_broadcast || !has_copied))
        port_send(port, datagram, ADDR_NONE);
}

/* Upkeep */

void ports_watch_broadcasts(struct ports *ports)
{
    for (size_t i = 0; i < ports->count; i++)
        if (ports->list[i]->arp && ports->shared.family == IPV4)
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

static void receive(void *user, struct port *port, const struct aodv_datagram *datagram)
{
    struct ports *ports = user;
    const struct addresses_setting *peers = &ports->shared.settings->peers;

    /* For IPv4 this is the echo of our own broadcast. Packets from another node that has our
     * address never get this far: see linux/conflict.h. IPv6 has no echo, unless two ports hear
     * each other. */
    if (attachment_owns(&ports->attachment, datagram->from)) {
        if (ports->shared.family == IPV6 && ports->attachment.count == 1) {
            ports->shared.address_conflicts++;
            log_warning(ports->shared.log,
                        "duplicate address: another node on %s also uses %s; give each node an "
                        "address of its own",
                        port->link.name, AODV_ADDR_TEXT(datagram->from));
        }
        return;
    }
    for (size_t i = 0; i < peers->count; i++)
        port->peers_heard |= (uint32_t)aodv_addr_equal(peers->list[i], datagram->from) << i;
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

void ports_init(struct ports *ports, enum family family, const char *state_dir,
                const struct settings *settings, struct log *log, struct event_base *base)
{
    *ports = (struct ports){
        .state_dir = state_dir,
        .shared = {settings, log, base, family, receive, probe_answered, is_own_mac, ports},
        .attachment.family = family};
}

void ports_connect(struct ports *ports, struct aodv_node *node)
{
    ports->node = node;
}

void ports_close(struct ports *ports)
{
    while (ports->count)
        port_free(ports->list[--ports->count]);
    sysctl_restore(ports->shared.family, "all", &ports->shared.sysctls);
    if (ports->saved.count)
        saved_sysctls_store(&(struct saved_sysctls){0}, ports->state_dir);
}
