#include "daemon/mesh.h"

#include "daemon/daemon.h"
#include "daemon/routes.h"
#include "daemon/support/failure.h"
#include "daemon/support/watch.h"
#include "daemon/uplinks.h"

#include <string.h>
#include <sys/param.h>
#include <sysexits.h>

/* Bounds the cost of a storm of news, or of a fight with a program that deletes our routes. */
#define REFRESH_GAP (20 * AODV_MS)
#define RETRY_DELAY AODV_SECOND
#define RADIO_POLL_INTERVAL (200 * AODV_MS)

struct port *mesh_port(const struct mesh *mesh, unsigned link)
{
    for (size_t i = 0; i < mesh->port_count; i++)
        if (mesh->ports[i]->link.index == link && port_is_active(mesh->ports[i]))
            return mesh->ports[i];
    return NULL;
}

bool mesh_owns(const struct mesh *mesh, struct aodv_addr addr)
{
    for (size_t i = 0; i < mesh->attached_count; i++)
        if (aodv_addr_equal(mesh->attached[i].addr, addr))
            return true;
    return false;
}

bool mesh_owns_mac(const struct mesh *mesh, const struct ether_addr *mac)
{
    for (size_t i = 0; i < mesh->port_count; i++)
        if (memcmp(&mesh->ports[i]->link.mac, mac, sizeof *mac) == 0)
            return true;
    return false;
}

const char *mesh_trouble(const struct mesh *mesh)
{
    return mesh->port_count ? mesh->ports[0]->trouble.text : "none is open";
}

struct aodv_addr subnet_broadcast(struct aodv_prefix subnet)
{
    if (subnet.length >= ADDR_BITS - 1)
        return ADDR_NONE;
    return addr_from_ipv4(addr_to_ipv4(subnet.addr) | UINT32_MAX >> subnet.length);
}

/* Interfaces */

/* One port for each configured name, in that order. */
static int match_ports(struct daemon *daemon)
{
    struct mesh *mesh = &daemon->mesh;
    struct port *ports[AODV_MAX_INTERFACES];
    size_t count = 0;

    for (size_t i = 0; i < daemon->settings.interface_count; i++) {
        const char *name = daemon->settings.interfaces[i];
        struct port *port = NULL;

        for (size_t j = 0; !port && j < mesh->port_count; j++) {
            if (strcmp(mesh->ports[j]->name, name) == 0) {
                port = mesh->ports[j];
                mesh->ports[j] = mesh->ports[--mesh->port_count];
            }
        }
        ports[count] = port ? port : port_new(daemon, name);
        count += ports[count] != NULL;
    }
    while (mesh->port_count)
        port_free(mesh->ports[--mesh->port_count]);
    for (; mesh->port_count < count; mesh->port_count++)
        mesh->ports[mesh->port_count] = ports[mesh->port_count];
    return count == daemon->settings.interface_count ? 0 : -ENOMEM;
}

/* How things stand in the kernel, port by port. */
struct survey {
    struct link_info links[AODV_MAX_INTERFACES];
    struct link_address addresses[AODV_MAX_INTERFACES];
    struct aodv_prefix prefix; /* of length 0 if nothing gives one */
};

static bool is_surveyed(const struct survey *survey, unsigned link)
{
    for (size_t i = 0; i < AODV_MAX_INTERFACES; i++)
        if (survey->links[i].index == link)
            return true;
    return false;
}

static int survey_links(struct daemon *daemon, struct survey *survey)
{
    const struct mesh *mesh = &daemon->mesh;

    for (size_t i = 0; i < mesh->port_count; i++) {
        struct link_info link;
        int result = rtnl_get_link(&daemon->rtnl, mesh->ports[i]->name, 0, &link);

        if (result < 0 && result != -ENODEV)
            return result;
        if (!is_surveyed(survey, link.index)) /* a link can have several names */
            survey->links[i] = link;
    }
    /* A port follows its link through a rename, until another link takes the name. */
    for (size_t i = 0; i < mesh->port_count; i++) {
        unsigned former = mesh->ports[i]->link.index;

        if (survey->links[i].index || !former || is_surveyed(survey, former))
            continue;
        int result = rtnl_get_link(&daemon->rtnl, NULL, former, &survey->links[i]);
        if (result < 0 && result != -ENODEV)
            return result;
    }
    return 0;
}

static int survey_addresses(struct daemon *daemon, struct survey *survey)
{
    survey->prefix = daemon->settings.prefix;
    for (size_t i = 0; i < daemon->mesh.port_count; i++) {
        struct link_address *address = &survey->addresses[i];

        if (!survey->links[i].index)
            continue;
        int result =
            rtnl_get_address(&daemon->rtnl, survey->links[i].index, survey->prefix, address);
        if (result < 0 && result != -EADDRNOTAVAIL)
            return result;
        if (result == 0 && !survey->prefix.length && address->subnet.length < ADDR_BITS)
            survey->prefix = address->subnet;
    }
    return 0;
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

/* At the start the first failure ends it all. Later the port waits, and the rest go on. */
static int update_ports(struct daemon *daemon, const struct survey *survey, bool starting,
                        struct aodv_text *error)
{
    struct mesh *mesh = &daemon->mesh;

    for (size_t i = 0; i < mesh->port_count; i++)
        port_update(mesh->ports[i], &survey->links[i], &survey->addresses[i]);
    for (size_t i = 0; i < mesh->port_count; i++) {
        struct port *port = mesh->ports[i];

        if (must_wait(port, survey->prefix, error)) {
            port_wait(port, error->text);
            continue;
        }
        int status = activate(port, survey->prefix, error);
        if (status != EX_OK && starting)
            return status;
        if (status != EX_OK) {
            port_wait(port, error->text);
            mesh_refresh_later(mesh, RETRY_DELAY);
        }
    }
    return EX_OK;
}

static void store_originals(struct daemon *daemon)
{
    struct mesh *mesh = &daemon->mesh;
    struct originals now = {{{0, mesh->sysctls}}, 1};

    for (size_t i = 0; i < mesh->port_count; i++)
        if (mesh->ports[i]->link.index)
            now.list[now.count++] =
                (struct original){mesh->ports[i]->link.index, mesh->ports[i]->sysctls};
    if (originals_equal(&now, &mesh->originals))
        return;
    mesh->originals = now;

    int result = originals_store(&now, daemon->settings.state_dir);
    /* The state file draws the warning about such a disk. */
    if (result < 0)
        log_debug(daemon->log, "cannot record the original sysctls: %s", strerror(-result));
}

static void attach(struct daemon *daemon, struct aodv_prefix prefix)
{
    struct mesh *mesh = &daemon->mesh;
    bool changed = !prefix_equal(prefix, mesh->prefix);
    size_t count = 0;

    for (size_t i = 0; i < mesh->port_count; i++) {
        const struct port *port = mesh->ports[i];
        struct aodv_interface *interface = &mesh->attached[count];

        if (!port_is_active(port))
            continue;
        changed |= interface->id != port->link.index ||
                   !aodv_addr_equal(interface->addr, port->address.addr);
        *interface = (struct aodv_interface){port->link.index, port->address.addr};
        count++;
    }
    if (!changed && count == mesh->attached_count)
        return;
    mesh->prefix = prefix;
    mesh->attached_count = count;
    mesh->flows_stale = true;
    aodv_node_attach(daemon->node, prefix, mesh->attached, count, clock_now());
}

/* The whole */

/* Then whatever the TUN device lets through fits every interface. */
static unsigned smallest_mtu(const struct mesh *mesh)
{
    unsigned mtu = mesh->attached_count ? UINT16_MAX : ETHERMTU;

    for (size_t i = 0; i < mesh->attached_count; i++) {
        const struct port *port = mesh_port(mesh, mesh->attached[i].id);

        mtu = MIN(mtu, port->link.mtu);
    }
    return mtu;
}

static int refresh(struct daemon *daemon, bool starting, struct aodv_text *error)
{
    struct mesh *mesh = &daemon->mesh;
    struct survey survey = {0};
    int result;

    mesh->next_refresh = clock_now() + REFRESH_GAP;
    if ((result = match_ports(daemon)) < 0 || (result = survey_links(daemon, &survey)) < 0 ||
        (result = survey_addresses(daemon, &survey)) < 0) {
        if (result != -EAGAIN)
            return system_failure(error, result, "read the interfaces");
        mesh_refresh_later(mesh, 0); /* they changed while we were reading */
        return EX_OK;
    }

    int status = update_ports(daemon, &survey, starting, error);
    if (status != EX_OK)
        return status;
    store_originals(daemon);
    attach(daemon, survey.prefix);
    if ((result = datapath_raise(daemon, smallest_mtu(mesh))) < 0)
        return system_failure(error, result, "set up the TUN device");
    if ((result = uplinks_refresh(daemon)) == -EAGAIN)
        mesh_refresh_later(mesh, 0);
    else if (result < 0)
        return system_failure(error, result, "read the routing table");
    /* The kernel sends no news of routes that go with a link or an address. */
    aodv_node_restore_routes(daemon->node);

    if ((result = routes_set_fixed(daemon)) < 0)
        return system_failure(error, result, "route %s to the TUN device",
                              prefix_format(mesh->prefix).text);

    unsigned tun = daemon->settings.engine.announce.count ? daemon->datapath.link : 0;
    if ((mesh->flows_stale || tun != mesh->flows_tun) &&
        (result = flows_watch(&daemon->flows, mesh->attached, mesh->attached_count, tun)) < 0)
        return system_failure(error, result, "update the nftables rules");
    mesh->flows_stale = false;
    mesh->flows_tun = tun;
    if (mesh->has_leftovers && (result = routes_remove_leftovers(daemon)) < 0)
        return system_failure(error, result, "remove old routes");
    return EX_OK;
}

void mesh_refresh(struct daemon *daemon)
{
    struct aodv_text error;

    if (refresh(daemon, false, &error) == EX_OK)
        return;
    log_warning(daemon->log, "%s; trying again", error.text);
    mesh_refresh_later(&daemon->mesh, RETRY_DELAY);
}

void mesh_refresh_later(struct mesh *mesh, aodv_time delay)
{
    aodv_time gap = mesh->next_refresh - clock_now();

    if (delay == 0 || !evtimer_pending(mesh->refresh, NULL))
        timer_start(mesh->refresh, MAX(delay, gap));
}

static void on_refresh(evutil_socket_t fd, short what, void *daemon)
{
    (void)fd, (void)what;
    mesh_refresh(daemon);
}

static void on_change(void *user)
{
    struct daemon *daemon = user;

    mesh_refresh_later(&daemon->mesh, 0);
}

static void on_neighbor_failed(void *user, unsigned link, struct aodv_addr addr)
{
    struct daemon *daemon = user;

    if (!mesh_port(&daemon->mesh, link))
        return;
    log_debug(daemon->log, "%s does not answer ARP", AODV_ADDR_TEXT(addr));
    aodv_node_link_lost(daemon->node, (struct aodv_next_hop){addr, link}, clock_now());
}

static void on_news(evutil_socket_t fd, short what, void *user)
{
    struct daemon *daemon = user;

    (void)fd, (void)what;
    rtnl_read_news(&daemon->rtnl, &(struct rtnl_listener){on_change, on_neighbor_failed, daemon,
                                                          uplinks_matter(daemon)});
}

void mesh_poll_radios(struct daemon *daemon, aodv_time now)
{
    struct mesh *mesh = &daemon->mesh;

    if (!mesh->has_traffic || now < mesh->next_radio_poll)
        return;
    mesh->has_traffic = false;
    mesh->next_radio_poll = now + RADIO_POLL_INTERVAL;
    for (size_t i = 0; i < mesh->port_count; i++)
        port_poll_radio(mesh->ports[i], now);
}

int mesh_open(struct daemon *daemon, struct aodv_text *error)
{
    struct mesh *mesh = &daemon->mesh;
    int result = rtnl_open(&daemon->rtnl);

    if (result < 0)
        return system_failure(error, result, "open rtnetlink");
    mesh->refresh = evtimer_new(daemon->base, on_refresh, daemon);
    mesh->news =
        event_new(daemon->base, rtnl_news_fd(&daemon->rtnl), EV_READ | EV_PERSIST, on_news, daemon);
    if (!mesh->refresh || !mesh->news || event_add(mesh->news, NULL) < 0)
        return system_failure(error, -ENOMEM, "watch rtnetlink");

    if ((result = flows_open(&daemon->flows)) < 0)
        return system_failure(error, result, "make the nftables table aodvd (Linux 5.13 or later)");
    if ((result = rtnl_purge_routes(&daemon->rtnl, NULL, NULL)) < 0)
        return system_failure(error, result, "read the routing table");
    if (result > 0)
        log_info(daemon->log, "removed %d route%s that an earlier run left", result,
                 result == 1 ? "" : "s");
    originals_restore(daemon->settings.state_dir);
    return refresh(daemon, true, error);
}

void mesh_close(struct daemon *daemon)
{
    struct mesh *mesh = &daemon->mesh;

    if (daemon->rtnl.requests)
        rtnl_purge_routes(&daemon->rtnl, NULL, NULL);
    while (mesh->port_count)
        port_free(mesh->ports[--mesh->port_count]);
    sysctl_restore("all", &mesh->sysctls);
    if (mesh->originals.count)
        originals_store(&(struct originals){0}, daemon->settings.state_dir);
    event_release(&mesh->news);
    event_release(&mesh->refresh);
    flows_close(&daemon->flows);
    rtnl_close(&daemon->rtnl);
}
