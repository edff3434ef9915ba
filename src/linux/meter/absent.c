/* For a build without libbpf. No meter can be opened, so there is none to do anything with. */
#include "linux/meter/meter.h"

#include <errno.h>

int meter_open(struct meter **meter, enum family family)
{
    (void)family;
    *meter = NULL;
    return -ENOSYS;
}

void meter_close(struct meter *meter)
{
    (void)meter;
}

int meter_watch(struct meter *meter, const struct meter_link *links, size_t count)
{
    (void)meter, (void)links, (void)count;
    return -ENOSYS;
}

int meter_read_flows(struct meter *meter, const struct aodv_flow_key *only, meter_flow_fn *visit,
                     void *sink)
{
    (void)meter, (void)only, (void)visit, (void)sink;
    return -ENOSYS;
}

int meter_expire(struct meter *meter, aodv_time now)
{
    (void)meter, (void)now;
    return -ENOSYS;
}

int meter_set_sampling(struct meter *meter, bool takes_samples)
{
    (void)meter, (void)takes_samples;
    return -ENOSYS;
}

int meter_set_secret(struct meter *meter, const struct aodv_flow_key *flow,
                     const uint8_t secret[AODV_KEY_SIZE])
{
    (void)meter, (void)flow, (void)secret;
    return -ENOSYS;
}

void meter_read_samples(struct meter *meter, meter_sample_fn *visit, void *sink)
{
    (void)meter, (void)visit, (void)sink;
}

int meter_conflicts_fd(const struct meter *meter)
{
    (void)meter;
    return -ENOSYS;
}

void meter_read_conflicts(struct meter *meter, meter_conflict_fn *visit, void *sink)
{
    (void)meter, (void)visit, (void)sink;
}

uint32_t meter_samples_lost(const struct meter *meter)
{
    (void)meter;
    return 0;
}
