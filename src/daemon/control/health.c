#include "daemon/control/health.h"

#include "daemon/config/doubts.h"

#include <stdarg.h>
#include <string.h>

#define CONFLICT_MEMORY (120 * AODV_SECOND)

static AODV_PRINTF(4, 5) void add(json_object *problems, const char *kind, struct aodv_addr addr,
                                  const char *format, ...)
{
    json_object *row = json_append(problems, json_object_new_object());
    struct conf_error sentences;
    va_list args;

    va_start(args, format);
    vsnprintf(sentences.text, sizeof sentences.text, format, args);
    va_end(args);
    json_put_text(row, "kind", kind);
    json_put_addr(row, "address", addr);
    json_put_text(row, "text", sentences.text);
}

/* The node itself */

static void add_doubt(void *problems, const char *text)
{
    add(problems, "config", ADDR_NONE, "In the configuration, %s.", text);
}

static void add_port(json_object *problems, const struct mesh *mesh, const struct port *port)
{
    struct aodv_addr addr = port->address.addr;

    if (!port_is_active(port)) {
        add(problems, "interface", ADDR_NONE,
            "Waiting for %s. Bring it up with an address in the mesh, or take it out of interfaces "
            "in [mesh].",
            port->trouble.text);
        return;
    }
    if (!aodv_node_speaks_for(mesh->node, addr))
        add(problems, "identity", addr,
            "The identity is for another address than %s on %s, so the neighbors ignore this node. "
            "Compare 'aodvctl key show', and change the address or issue a new identity.",
            AODV_ADDR_TEXT(addr), port->name);
    if (port->claimed_at && clock_now() - port->claimed_at < CONFLICT_MEMORY)
        add(problems, "duplicate-address", addr,
            "Another node uses %s too. The log has its MAC address; give one of the two another "
            "address.",
            AODV_ADDR_TEXT(addr));
}

static void add_own(json_object *problems, const struct mesh *mesh)
{
    const struct aodv_networks *announce = &mesh->config.announce;

    for (size_t i = 0; i < mesh->ports.count; i++)
        add_port(problems, mesh, mesh->ports.list[i]);
    for (size_t i = 0; i < announce->count && mesh->ports.attachment.count; i++)
        if (!aodv_node_speaks_for(mesh->node, prefix_is_host(announce->prefixes[i])
                                                  ? announce->prefixes[i].addr
                                                  : prefix_first_host(announce->prefixes[i])))
            add(problems, "identity", ADDR_NONE,
                "The identity does not allow announcing %s, so the others ignore that. Issue one "
                "with --announce.",
                prefix_format(announce->prefixes[i]).text);
    if (mesh->uplink_check.state == UPLINK_FAILED)
        add(problems, "uplink", ADDR_NONE,
            "No address of uplink-check answers, so this node announces no network. Check its "
            "uplink.");
}

/* Other nodes */

static void add_loss(json_object *problems, const struct aodv_finding_info *finding)
{
    struct aodv_addr_text dest = aodv_addr_format(finding->about.subject);
    struct aodv_text where = {""};

    if (aodv_addr_is_set(finding->about.near))
        text_fail(&where, " between %s and %s", AODV_ADDR_TEXT(finding->about.near),
                  AODV_ADDR_TEXT(finding->about.far));
    add(problems, "data-loss", finding->about.subject,
        "Data for %s %s%s. Run 'aodvctl trace %s', and check the firewalls and radios where it "
        "points.",
        dest.text, finding->text, where.text, dest.text);
}

static void add_finding(void *problems, const struct aodv_finding_info *finding)
{
    struct aodv_addr addr = finding->about.subject;
    struct aodv_addr_text name = aodv_addr_format(addr);

    if (finding->about.kind == AODV_FINDING_LOSS)
        add_loss(problems, finding);
    else if (finding->about.kind == AODV_FINDING_AVOIDED)
        add(problems, "avoided", addr,
            "Data avoids %s where there is another way: %s. Check that it forwards, and that its "
            "links are sound.",
            name.text, finding->text);
    else if (finding->about.kind == AODV_FINDING_KEYS)
        add(problems, "keys", addr,
            "The neighbor %s is ignored, as its messages %s. If it belongs to this mesh, compare "
            "'aodvctl key show' on both nodes.",
            name.text, finding->text);
    else if (finding->about.kind == AODV_FINDING_PREFIX)
        add(problems, "prefix", addr,
            "The neighbor %s is ignored, as it is outside the mesh prefix. If it belongs to this "
            "mesh, compare prefix in [mesh] on both nodes.",
            name.text);
    else
        add(problems, "unreachable", addr,
            "No route to %s was found. Run 'aodvctl trace %s' to see where the way ends.",
            name.text, name.text);
}

static void add_link(void *problems, const struct aodv_neighbor_info *neighbor)
{
    struct aodv_addr addr = neighbor->link.addr;

    if (strcmp(neighbor->state, "one-way") == 0)
        add(problems, "one-way-link", addr,
            "This node hears %s, which does not answer. Check this node's transmit power, and that "
            "one's antenna, firewall and keys.",
            AODV_ADDR_TEXT(addr));
    else if (neighbor->is_poor)
        add(problems, "poor-link", addr,
            "The link to %s loses %.0f%% of its frames. Move one of the two nodes, or put a relay "
            "between them.",
            AODV_ADDR_TEXT(addr), 100 * neighbor->loss);
}

static void add_blacklisted(void *problems, const struct aodv_blacklist_info *entry)
{
    if (strcmp(entry->policy, "operator") != 0)
        add(problems, "blacklisted", entry->addr,
            "The policy %s has blacklisted %s: %s. If that node is yours, mend it, and then run "
            "'aodvctl blacklist remove %s'.",
            entry->policy, AODV_ADDR_TEXT(entry->addr), entry->reason, AODV_ADDR_TEXT(entry->addr));
}

json_object *health_problems(const struct control_context *context)
{
    static const enum aodv_finding_kind kinds[] = {AODV_FINDING_KEYS, AODV_FINDING_PREFIX,
                                                   AODV_FINDING_LOSS, AODV_FINDING_AVOIDED,
                                                   AODV_FINDING_UNREACHABLE};
    json_object *problems = json_object_new_array();

    settings_each_doubt(context->settings, add_doubt, problems);
    for (size_t i = 0; i < context->meshes->count; i++) {
        const struct mesh *mesh = context->meshes->list[i];

        add_own(problems, mesh);
        aodv_node_each_neighbor(mesh->node, add_link, problems);
        aodv_node_each_blacklisted(mesh->node, add_blacklisted, problems);
        for (size_t kind = 0; kind < sizeof kinds / sizeof *kinds; kind++)
            aodv_node_each_finding(mesh->node, kinds[kind], clock_now(), add_finding, problems);
    }
    return problems;
}
