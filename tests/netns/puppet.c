/*
 * A policy that does with one flow what its options say, so that tests can drive the daemon's pins
 * and samples by reloading. Addresses are given as numbers.
 */
#include <aodvd/policy.h>

#include <inttypes.h>
#include <stdio.h>

struct options {
    int64_t source, dest, via, secret;
};

#define NUMBER(name) #name, AODV_OPTION_INT, offsetof(struct options, name), 0, UINT32_MAX, "0"

static const struct aodv_option options[] = {
    {NUMBER(source), "The flow's source"},
    {NUMBER(dest), "The flow's destination"},
    {NUMBER(via), "The neighbor to pin it to; 0 for none"},
    {NUMBER(secret), "The flow's secret; 0 for none"},
    {NULL},
};

static struct aodv_addr address(int64_t number)
{
    uint8_t wire[AODV_ADDR_WIRE_SIZE];

    aodv_u32_write(wire, (uint32_t)number);
    return aodv_addr_read(wire);
}

static const char *configure(struct aodv_context *ctx)
{
    aodv_wake(ctx, aodv_now(ctx));
    return NULL;
}

static void timer(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    uint8_t secret[AODV_KEY_SIZE] = {0};

    aodv_pin(ctx, address(opt->source), address(opt->dest), address(opt->via));
    aodv_u32_write(secret, (uint32_t)opt->secret);
    if (opt->secret)
        aodv_flow_secret(ctx, address(opt->source), address(opt->dest), secret);
    aodv_wake(ctx, aodv_now(ctx) + 100 * AODV_MS);
}

/* Each sample is the name of a counter. */
static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct options *opt = aodv_options(ctx);
    struct aodv_addr source = address(opt->source), dest = address(opt->dest);
    size_t count;

    counter(sink, "packets", (int64_t)aodv_flow_packets(ctx, source, dest));

    const struct aodv_sample *sample = aodv_flow_samples(ctx, source, dest, &count);
    for (size_t i = 0; i < count; i++, sample++) {
        char name[80];

        snprintf(name, sizeof name, "%zu %" PRIu64 " %u %u %u %u", i, sample->fingerprint,
                 sample->size, sample->port, sample->protocol, sample->ttl);
        counter(sink, name, sample->flags);
    }
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "puppet",
    .options = options,
    .options_size = sizeof(struct options),
    .configure = configure,
    .timer = timer,
    .status = status,
    .wants_samples = true,
};
