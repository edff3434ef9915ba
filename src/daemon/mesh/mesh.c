#include "daemon/mesh/mesh.h"

#include "daemon/mesh/fixed_macs.h"
#include "daemon/support/failure.h"
#include "daemon/support/watch.h"
#include "linux/news.h"
#include "linux/rules.h"

#include <string.h>
#include <sys/param.h>

/* The least time between two refreshes. It bounds the cost of a storm of news, or of a fight with
 * a program that deletes our routes. */
#define REFRESH_GAP (20 * AODV_MS)
#define RETRY_DELAY AODV_SECOND

/* Refresh */

static void refresh_after(struct mesh *mesh, aodv_time delay)
{
    aodv_time gap = mesh->next_refresh - clock_now();

    timer_start(mesh->refresh, MAX(delay, gap));
}

static void refresh_soon(void *mesh)
{
    refresh_after(mesh, 0);
}

void mesh_retry(struct mesh *mesh)
{
    if (!evtimer_pending(mesh->refresh, NULL))
        refresh_after(mesh, RETRY_DELAY);
}

static int raise_capture(struct mesh *mesh, struct aodv_text *error)
{
    int result = capture_raise(&mesh->capture, &mesh->rtnl);

    return result < 0 ? system_failure(error, result, "set up the TUN device") : EX_OK;
}

/* Everything that depends on which ports are active. Returns an exit status. */
static int refresh_forwarding(struct mesh *mesh, struct aodv_text *error)
{
    int result, status = raise_capture(mesh, error);

    if (status != EX_OK)
        return status;
    if ((result = routes_set_fixed(&mesh->routes)) == -EAGAIN)
        result = routes_set_fixed(&mesh->routes);
    if (result < 0)
        return system_failure(error, result, "route %s to the TUN device",
                              prefix_format(mesh->ports.attachment.prefix).text);
    if ((result = uplinks_refresh(&mesh->uplinks, mesh->node)) == -EAGAIN)
        refresh_soon(mesh);
    else if (result < 0)
        return system_failure(error, result, "read the routing table");
    if ((result = uplink_check_refresh(&mesh->uplink_check, &mesh->settings->uplink_checks)) < 0)
        return system_failure(error, result, "set up uplink-check");
    /* When a link or an address goes, the kernel drops the routes that used it and sends no news
     * of them. So set them all again. */
    aodv_node_restore_routes(mesh->node);
    if ((result = flow_counters_refresh(&mesh->flow_counters)) < 0)
        return system_failure(error, result, "have the kernel count packets");
    if ((result = routes_remove_leftovers(&mesh->routes, mesh->node)) < 0 ||
        (result = flow_routes_remove_leftovers(&mesh->flow_routes)) < 0)
        return system_failure(error, result, "remove old routes");
    if ((result = fixed_macs_refresh(&mesh->ports, &mesh->rtnl)) == 0)
        result = link_monitor_refresh(&mesh->link_monitor);
    if (result == -EAGAIN)
        refresh_soon(mesh);
    else if (result < 0)
        return system_failure(error, result, "read or change the ARP table");
    return EX_OK;
}

static int refresh(struct mesh *mesh, bool starting, struct aodv_text *error)
{
    struct ports *ports = &mesh->ports;
    struct survey survey;

    mesh->next_refresh = clock_now() + REFRESH_GAP;
    int result = ports_match_settings(ports);
    if (result == 0)
        result = survey_take(&survey, &mesh->rtnl, ports->list, ports->count,
                             mesh->settings->prefixes[mesh->config.family]);
    if (result == -EAGAIN) {
        refresh_soon(mesh);
        return EX_OK;
    }
    if (result != 0)
        return system_failure(error, result, "read the interfaces");

    int status = ports_update(ports, &survey, starting, error);
    if (status != EX_OK && starting)
        return status;
    if (status != EX_OK)
        mesh_retry(mesh);
    ports_save_sysctls(ports);
    ports_attach(ports, &survey);
    return refresh_forwarding(mesh, error);
}

void mesh_refresh(struct mesh *mesh)
{
    struct aodv_text error;

    if (refresh(mesh, false, &error) == EX_OK)
        return;
    log_warning(mesh->log, "%s; trying again", error.text);
    mesh_retry(mesh);
}

static bool are_same_networks(const struct aodv_networks *a, const struct aodv_networks *b)
{
    return a->count == b->count &&
           memcmp(a->prefixes, b->prefixes, a->count * sizeof *a->prefixes) == 0;
}

static bool are_same_addresses(const struct addresses_setting *a, const struct addresses_setting *b)
{
    return a->count == b->count && memcmp(a->list, b->list, a->count * sizeof *a->list) == 0;
}

bool mesh_configure(struct mesh *mesh, const struct settings *fresh, struct aodv_text *error)
{
    struct aodv_config view;

    aodv_config_view(&view, &fresh->engine, mesh->config.family);
    if (!aodv_node_configure(mesh->node, &view, clock_now(), error))
        return false;
    mesh->config = view;
    return true;
}

bool mesh_settings_differ(const struct settings *a, const struct settings *b)
{
    return a->interface_count != b->interface_count ||
           memcmp(a->interfaces, b->interfaces, sizeof a->interfaces) != 0 ||
           memcmp(a->prefixes, b->prefixes, sizeof a->prefixes) != 0 ||
           !are_same_addresses(&a->peers, &b->peers) ||
           !are_same_addresses(&a->uplink_checks, &b->uplink_checks) ||
           a->engine.params.next_hop_wait != b->engine.params.next_hop_wait ||
           !are_same_networks(&a->engine.announce, &b->engine.announce) ||
           !are_same_networks(&a->engine.accept, &b->engine.accept);
}

/* The event loop */

static void on_refresh(evutil_socket_t fd, short what, void *mesh)
{
    (void)fd, (void)what;
    mesh_refresh(mesh);
}

static void on_neighbor(void *user, const struct arp_entry *entry)
{
    struct mesh *mesh = user;

    link_monitor_take_news(&mesh->link_monitor, mesh->node, entry);
    send_queue_resume(&mesh->datapath.output, entry);
    if (fixed_macs_disturbed_by(&mesh->ports, entry))
        refresh_soon(mesh);
}

static void on_news(evutil_socket_t fd, short what, void *user)
{
    struct mesh *mesh = user;
    struct news_listener listener = {refresh_soon, on_neighbor, mesh,
                                     uplinks_matter(&mesh->uplinks)};

    (void)fd, (void)what;
    rtnl_read_news(&mesh->rtnl, &listener);
}

static void take_packet(void *user, uint8_t *data, size_t size)
{
    struct mesh *mesh = user;

    datapath_take(&mesh->datapath, data, size);
}

/* A family with no address to check goes by the other's. */
bool mesh_uplink_works(const struct mesh *mesh)
{
    const struct mesh *checker = mesh->uplink_check.count || !mesh->sibling ? mesh : mesh->sibling;

    return checker->uplink_check.count == 0 || checker->uplink_check.state == UPLINK_WORKS;
}

aodv_time mesh_settle(struct mesh *mesh, aodv_time now)
{
    ports_pace_arp(&mesh->ports, now);
    if (mesh->announces != mesh_uplink_works(mesh)) {
        mesh->announces = !mesh->announces;
        aodv_node_set_uplink(mesh->node, mesh->announces, now);
    }

    aodv_time engine_due = aodv_node_deadline(mesh->node);
    aodv_time file_due =
        state_file_keep_ahead(&mesh->state_file, aodv_node_self(mesh->node)->seq, now);
    return MIN(MIN(engine_due, file_due), path_mtus_deadline(&mesh->routes.mtus));
}

void mesh_tick(struct mesh *mesh, aodv_time now)
{
    if (aodv_node_deadline(mesh->node) <= now)
        aodv_node_tick(mesh->node, now);
    if (path_mtus_deadline(&mesh->routes.mtus) <= now) {
        path_mtus_expire(&mesh->routes.mtus, now);
        refresh_soon(mesh);
    }
}

bool mesh_is_ready(const struct mesh *mesh, aodv_time now, struct aodv_text *why)
{
    aodv_time ready_at = aodv_node_ready_at(mesh->node);

    if (ready_at == AODV_NEVER)
        return text_fail(why, "waiting for an interface: %s", ports_trouble(&mesh->ports));
    return now >= ready_at || text_fail(why, "starting; routing begins in %.1f s",
                                        (double)(ready_at - now) / AODV_SECOND);
}

/* Start and stop */

void mesh_init(struct mesh *mesh, enum family family, const struct settings *settings,
               struct log *log, struct event_base *base, struct mesh_listener listener)
{
    const struct attachment *attachment = &mesh->ports.attachment;

    *mesh = (struct mesh){settings, log, base, listener, .announces = true};
    aodv_config_view(&mesh->config, &settings->engine, family);
    snprintf(mesh->state_dir, sizeof mesh->state_dir, "%s%s", settings->state_dir,
             family == IPV6 ? IPV6_STATE_FOLDER : "");
    ports_init(&mesh->ports, family, mesh->state_dir, settings, log, base);
    mesh->link_monitor = (struct link_monitor){&mesh->ports, &mesh->rtnl, log};
    mesh->capture = (struct capture){attachment, base, log, take_packet, refresh_soon, mesh};
    mesh->routes = (struct routes){&mesh->capture, &mesh->rtnl, log};
    mesh->flow_routes = (struct flow_routes){attachment, &mesh->rtnl, log};
    mesh->uplinks = (struct uplinks){&mesh->config, attachment, &mesh->rtnl, log};
    mesh->uplink_check = (struct uplink_check){&mesh->uplinks, base};
    mesh->datapath = (struct datapath){attachment, .output = {&mesh->ports, &mesh->rtnl, log}};
    mesh->flow_counters = (struct flow_counters){&mesh->ports, &mesh->config, log};
}

int mesh_claim(struct mesh *mesh, struct aodv_text *error)
{
    int status = capture_open(&mesh->capture, error);

    return status == EX_OK ? datapath_open(&mesh->datapath, mesh->base, error) : status;
}

static int start_engine(struct mesh *mesh, const struct aodv_host *host, struct aodv_text *error)
{
    aodv_time now = clock_now();
    uint32_t seq = state_file_open(&mesh->state_file, mesh->state_dir, mesh->log, now);

    mesh->node = aodv_node_new(&mesh->config, host, mesh, seq, now, error);
    if (!mesh->node) {
        state_file_close(&mesh->state_file, seq);
        return EX_CONFIG;
    }
    aodv_node_set_speed(mesh->node, mesh->settings->speed);
    ports_connect(&mesh->ports, mesh->node);
    mesh->datapath.node = mesh->node;
    return EX_OK;
}

static int open_netlink(struct mesh *mesh, struct aodv_text *error)
{
    int result = rtnl_open(&mesh->rtnl, mesh->config.family);

    if (result < 0)
        return system_failure(error, result, "open rtnetlink");
    mesh->refresh = evtimer_new(mesh->base, on_refresh, mesh);
    mesh->news =
        event_new(mesh->base, rtnl_news_fd(&mesh->rtnl), EV_READ | EV_PERSIST, on_news, mesh);
    if (!mesh->refresh || !mesh->news || event_add(mesh->news, NULL) < 0)
        return system_failure(error, -ENOMEM, "watch rtnetlink");

    if ((result = flow_counters_open(&mesh->flow_counters, mesh->node)) < 0)
        return system_failure(error, result, "open nftables");
    return EX_OK;
}

static int undo_earlier_run(struct mesh *mesh, struct aodv_text *error)
{
    int result = rtnl_purge_routes(&mesh->rtnl, NULL, NULL);

    if (result < 0)
        return system_failure(error, result, "read the routing table");
    if (result > 0)
        log_info(mesh->log, "removed %d route%s that an earlier run left", result,
                 result == 1 ? "" : "s");
    if ((result = rules_purge(&mesh->rtnl)) < 0)
        return system_failure(error, result, "remove old routing rules");
    saved_sysctls_restore(mesh->config.family, mesh->state_dir);
    return EX_OK;
}

int mesh_start(struct mesh *mesh, const struct aodv_host *host, struct aodv_text *error)
{
    int status = start_engine(mesh, host, error);

    if (status == EX_OK)
        status = open_netlink(mesh, error);
    if (status == EX_OK)
        status = undo_earlier_run(mesh, error);
    /* Routes can lead to the device from the moment that the engine has an interface. */
    if (status == EX_OK)
        status = raise_capture(mesh, error);
    if (status == EX_OK)
        status = refresh(mesh, true, error);
    return status;
}

void mesh_stop(struct mesh *mesh)
{
    if (mesh->node) {
        aodv_node_leave(mesh->node, clock_now());
        state_file_close(&mesh->state_file, aodv_node_self(mesh->node)->seq);
        aodv_node_free(mesh->node);
        mesh->node = NULL;
    }
    ports_close(&mesh->ports);
    if (mesh->rtnl.requests) {
        fixed_macs_refresh(&mesh->ports, &mesh->rtnl);
        rtnl_purge_routes(&mesh->rtnl, NULL, NULL);
        rules_purge(&mesh->rtnl);
    }
    uplink_check_stop(&mesh->uplink_check);
    flow_routes_free(&mesh->flow_routes);
    event_release(&mesh->news);
    event_release(&mesh->refresh);
    flow_counters_close(&mesh->flow_counters);
    rtnl_close(&mesh->rtnl);
    datapath_close(&mesh->datapath);
    capture_close(&mesh->capture);
}
