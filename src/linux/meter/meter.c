#include "linux/meter/meter.h"

#include "linux/meter/hook.h"
#include "linux/meter/object.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define EPOCH (15 * AODV_SECOND)
#define BATCH 64
#define CONFLICTS_PER_READ 16
/* As many as the ring holds. A flood that refills it meanwhile must not keep the daemon there. */
#define SAMPLES_PER_READ (METER_RING_BYTES / (BPF_RINGBUF_HDR_SZ + sizeof(struct meter_sample)))

_Static_assert(METER_SENT == (int)AODV_SAMPLE_SENT &&
                   METER_KEPT_BY_ALL == (int)AODV_SAMPLE_KEPT_BY_ALL &&
                   METER_KEPT_BY_SECRET == (int)AODV_SAMPLE_KEPT_BY_SECRET,
               "flags pass unchanged");

struct meter {
    size_t addr_size;
    int fds[OBJECT_PARTS];
    struct hook hooks[METER_MAX_LINKS];
    struct meter_settings settings; /* as the kernel has them */
    aodv_time epoch_end;

    struct ring_buffer *samples, *conflicts;
    struct sample_reader {
        meter_sample_fn *visit;
        void *sink;
        size_t count;
    } sample_reader;
    struct conflict_reader {
        meter_conflict_fn *visit;
        void *sink;
        size_t count;
    } conflict_reader;
};

/* The kernel reads as much of it as the family has. */
struct meter_key {
    uint8_t bytes[METER_MAX_KEY];
};

static struct meter_key key_of(const struct meter *meter, const struct aodv_flow_key *flow)
{
    struct meter_key key = {0};

    aodv_addr_put(aodv_addr_put(key.bytes, meter->addr_size, flow->source), meter->addr_size,
                  flow->dest);
    return key;
}

static struct aodv_flow_key flow_of(const uint8_t *key, size_t addr_size)
{
    return (struct aodv_flow_key){aodv_addr_get(key, addr_size),
                                  aodv_addr_get(key + addr_size, addr_size)};
}

static int change_settings(struct meter *meter, struct meter_settings settings)
{
    int result =
        memcmp(&settings, &meter->settings, sizeof settings) == 0
            ? 0
            : bpf_map_update_elem(meter->fds[MAP_SETTINGS], &(uint32_t){0}, &settings, BPF_ANY);

    if (result == 0)
        meter->settings = settings;
    return result;
}

/* Counts */

typedef void entry_fn(void *sink, const uint8_t *key, const struct meter_flow *flow);

/* `visit` may delete its entry. */
static int each_flow(const struct meter *meter, entry_fn *visit, void *sink)
{
    uint8_t keys[BATCH * METER_MAX_KEY];
    struct meter_flow flows[BATCH];
    uint32_t place, *from = NULL;
    int result;

    do {
        uint32_t count = BATCH;

        result =
            bpf_map_lookup_batch(meter->fds[MAP_FLOWS], from, &place, keys, flows, &count, NULL);
        if (result < 0 && result != -ENOENT)
            return result;
        for (uint32_t i = 0; i < count; i++)
            visit(sink, keys + 2 * meter->addr_size * i, &flows[i]);
        from = &place;
    } while (result == 0);
    return 0;
}

struct flow_reader {
    size_t addr_size;
    meter_flow_fn *visit;
    void *sink;
};

static void report_flow(void *sink, const uint8_t *key, const struct meter_flow *flow)
{
    const struct flow_reader *reader = sink;
    struct aodv_flow_key ends = flow_of(key, reader->addr_size);

    reader->visit(reader->sink, &ends,
                  (struct meter_counts){flow->sent.packets - flow->sent.later_fragments,
                                        flow->arrived.packets - flow->arrived.later_fragments});
}

int meter_read_flows(struct meter *meter, const struct aodv_flow_key *only, meter_flow_fn *visit,
                     void *sink)
{
    struct flow_reader reader = {meter->addr_size, visit, sink};
    struct meter_flow flow;

    if (!only)
        return each_flow(meter, report_flow, &reader);

    struct meter_key key = key_of(meter, only);
    int result = bpf_map_lookup_elem(meter->fds[MAP_FLOWS], &key, &flow);
    if (result == 0)
        report_flow(&reader, key.bytes, &flow);
    return result == -ENOENT ? 0 : result;
}

/* Expiry */

static void expire_flow(void *sink, const uint8_t *key, const struct meter_flow *flow)
{
    const struct meter *meter = sink;

    if (flow->epoch != meter->settings.epoch)
        bpf_map_delete_elem(meter->fds[MAP_FLOWS], key);
}

/* A secret stays while it is given again or its flow lives. Returns whether any has stayed. */
static bool expire_secrets(const struct meter *meter)
{
    int secrets = meter->fds[MAP_SECRETS];
    struct meter_key key, next;
    bool any = false, more = bpf_map_get_next_key(secrets, NULL, &next) == 0;

    while (more) {
        struct meter_secret secret;
        struct meter_flow flow;

        key = next;
        more = bpf_map_get_next_key(secrets, &key, &next) == 0;
        if (bpf_map_lookup_elem(secrets, &key, &secret) == 0 &&
            secret.epoch != meter->settings.epoch &&
            bpf_map_lookup_elem(meter->fds[MAP_FLOWS], &key, &flow) == -ENOENT)
            bpf_map_delete_elem(secrets, &key);
        else
            any = true;
    }
    return any;
}

int meter_expire(struct meter *meter, aodv_time now)
{
    struct meter_settings settings = meter->settings;

    if (now < meter->epoch_end)
        return 0;
    meter->epoch_end = now + EPOCH;

    int result = each_flow(meter, expire_flow, meter);
    settings.has_secrets = expire_secrets(meter);
    settings.epoch++;
    return result < 0 ? result : change_settings(meter, settings);
}

/* Samples */

int meter_set_sampling(struct meter *meter, bool takes_samples)
{
    struct meter_settings settings = meter->settings;

    settings.takes_samples = takes_samples;
    return change_settings(meter, settings);
}

int meter_set_secret(struct meter *meter, const struct aodv_flow_key *flow,
                     const uint8_t secret[AODV_KEY_SIZE])
{
    struct meter_settings settings = meter->settings;
    struct meter_key key = key_of(meter, flow);
    struct meter_secret value = {.epoch = settings.epoch};

    memcpy(value.key, secret, sizeof value.key);
    value.key[0] = le64toh(value.key[0]);
    value.key[1] = le64toh(value.key[1]);
    settings.has_secrets = true;

    int result = bpf_map_update_elem(meter->fds[MAP_SECRETS], &key, &value, BPF_ANY);
    return result < 0 ? result : change_settings(meter, settings);
}

static int report_sample(void *sink, void *data, size_t size)
{
    struct sample_reader *reader = sink;
    const struct meter_sample *sample = data;
    struct aodv_flow_key flow = flow_of((const uint8_t *)(sample + 1), (size - sizeof *sample) / 2);

    reader->visit(reader->sink, &flow,
                  (struct aodv_sample){sample->fingerprint, 0, sample->size, sample->port,
                                       sample->protocol, sample->ttl, sample->flags});
    return ++reader->count < SAMPLES_PER_READ ? 0 : -EAGAIN;
}

void meter_read_samples(struct meter *meter, meter_sample_fn *visit, void *sink)
{
    meter->sample_reader = (struct sample_reader){visit, sink};
    ring_buffer__consume(meter->samples);
}

uint32_t meter_samples_lost(const struct meter *meter)
{
    uint32_t lost = 0;

    bpf_map_lookup_elem(meter->fds[MAP_SAMPLES_LOST], &(uint32_t){0}, &lost);
    return lost;
}

/* Conflicts */

int meter_conflicts_fd(const struct meter *meter)
{
    return meter->fds[MAP_CONFLICTS];
}

static int report_conflict(void *sink, void *data, size_t size)
{
    struct conflict_reader *reader = sink;
    const struct meter_conflict *conflict = data;

    (void)size;
    reader->visit(reader->sink, conflict->link, (const struct ether_addr *)conflict->mac);
    return ++reader->count < CONFLICTS_PER_READ ? 0 : -EAGAIN;
}

void meter_read_conflicts(struct meter *meter, meter_conflict_fn *visit, void *sink)
{
    meter->conflict_reader = (struct conflict_reader){visit, sink};
    ring_buffer__consume(meter->conflicts);
}

/* Links */

/* With `link` 0, finds a hook that is free. */
static struct hook *find_hook(struct meter *meter, unsigned link)
{
    for (size_t i = 0; i < METER_MAX_LINKS; i++)
        if (meter->hooks[i].link == link)
            return &meter->hooks[i];
    return NULL;
}

static int watch_link(struct meter *meter, const struct link_info *link, struct aodv_addr addr)
{
    struct hook *hook = find_hook(meter, link->index);
    uint32_t own = htobe32(addr_to_ipv4(addr));

    if (!link->is_ethernet && !link->is_bare)
        return -EPROTONOSUPPORT;

    int result =
        hook_attach(hook ? hook : find_hook(meter, 0), link->index,
                    &meter->fds[link->is_bare ? PROGRAM_BARE_ARRIVING : PROGRAM_ETHER_ARRIVING]);
    return result < 0
               ? result
               : bpf_map_update_elem(meter->fds[MAP_OWN_ADDRESSES], &link->index, &own, BPF_ANY);
}

int meter_watch(struct meter *meter, const struct meter_link *links, size_t count)
{
    int result = 0;

    for (struct hook *hook = meter->hooks; hook < meter->hooks + METER_MAX_LINKS; hook++) {
        bool wanted = false;

        for (size_t i = 0; i < count; i++)
            wanted |= links[i].info->index == hook->link;
        if (wanted || !hook->link)
            continue;
        bpf_map_delete_elem(meter->fds[MAP_OWN_ADDRESSES], &hook->link);
        hook_detach(hook);
    }
    for (size_t i = 0; i < count && result == 0; i++)
        result = watch_link(meter, links[i].info, links[i].addr);
    return result;
}

/* Start and stop */

static int open_ring(struct ring_buffer **ring, int map, ring_buffer_sample_fn report, void *reader)
{
    *ring = ring_buffer__new(map, report, reader, NULL);
    return *ring ? 0 : -errno;
}

int meter_open(struct meter **meter, enum family family)
{
    struct meter *fresh = calloc(1, sizeof *fresh);
    int result = fresh ? object_load(family, fresh->fds) : -ENOMEM;

    for (size_t i = 0; fresh && i < METER_MAX_LINKS; i++)
        fresh->hooks[i].set = family;
    if (fresh)
        fresh->addr_size = family_addr_size(family);
    if (result == 0)
        result = open_ring(&fresh->samples, fresh->fds[MAP_SAMPLES], report_sample,
                           &fresh->sample_reader);
    if (result == 0)
        result = open_ring(&fresh->conflicts, fresh->fds[MAP_CONFLICTS], report_conflict,
                           &fresh->conflict_reader);
    if (result < 0)
        meter_close(fresh);
    *meter = result < 0 ? NULL : fresh;
    return result;
}

void meter_close(struct meter *meter)
{
    if (!meter)
        return;
    meter_watch(meter, NULL, 0);
    ring_buffer__free(meter->samples);
    ring_buffer__free(meter->conflicts);
    object_close(meter->fds);
    free(meter);
}
