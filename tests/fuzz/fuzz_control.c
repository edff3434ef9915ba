/* Lines from a control client: first as a guest, who must change nothing, and then as root. */
#include "rig.h"

#include "daemon/config/load.h"
#include "daemon/control/commands.h"
#include "daemon/reload.h"

/* No file has this name, so a reload never gets as far as the system. */
static const struct settings_source source = {"", .no_files = true};

struct target {
    struct settings settings;
    struct log log;
    struct mesh mesh;
    struct meshes meshes;
};

static bool reload(void *user, struct conf_error *error)
{
    struct target *target = user;

    return reload_settings(&target->settings, &source, &target->meshes, &target->log, error);
}

static void count_entry(void *count, const struct aodv_blacklist_info *entry)
{
    (void)entry;
    ++*(double *)count;
}

static double state_digest(const struct aodv_node *node)
{
    double digest = aodv_node_self(node)->speed;

    aodv_node_each_blacklisted(node, count_entry, &digest);
    return digest;
}

static void run_line(const struct control_context *context, const char *line, size_t size,
                     bool trusted)
{
    double before = state_digest(context->meshes->list[0]->node);
    struct outcome outcome = request_run(context, line, size, trusted);

    REQUIRE(is_printable(json_line(outcome.reply)));
    REQUIRE(trusted || (outcome.kind != OUTCOME_DISCOVER &&
                        state_digest(context->meshes->list[0]->node) == before));
    json_object_put(outcome.reply);
}

static void run_lines(const struct control_context *context, const char *text, size_t size)
{
    for (const char *end = text + size, *stop; text < end; text = stop + (stop < end)) {
        stop = memchr(text, '\n', (size_t)(end - text));
        stop = stop ? stop : end;
        run_line(context, text, (size_t)(stop - text), false);
        run_line(context, text, (size_t)(stop - text), true);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct target target = {.log = {.level = LEVEL_ERROR, .clock = clock_now}};
    struct control_context context = {&target.settings, &target.meshes, .reload = reload,
                                      .user = &target};
    struct conf_error error;
    char lines[1024];

    allocation_spare(true);
    target.log.out = fmemopen(lines, sizeof lines, "w");
    REQUIRE(target.log.out && settings_parse(&target.settings, &source, "", 0, &error));

    struct rig *rig = rig_new(0);
    REQUIRE(rig);
    rig_packet(&rig->nodes[0], rig_host(1), rig_host(3));
    rig_run(rig, AODV_SECOND);
    allocation_spare(false);

    target.meshes = (struct meshes){&target.settings, &target.log, .list = {&target.mesh}, 1};
    target.mesh.settings = &target.settings;
    target.mesh.node = rig->nodes[0].engine;
    run_lines(&context, (const char *)data, size);
    rig_free(rig);
    settings_free(&target.settings);
    fclose(target.log.out);
    return 0;
}
