/* A policy for the tests of loading: it has one option, and refuses one value of it. */
#include <aodvd/policy.h>

struct options {
    int64_t level;
};

static const struct aodv_option options[] = {
    {"level", AODV_OPTION_INT, offsetof(struct options, level), 0, 20, "1", "Any but 13"},
    {NULL},
};

static const char *configure(struct aodv_context *ctx)
{
    const struct options *values = aodv_options(ctx);

    return values->level == 13 ? "level 13 is unlucky" : NULL;
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "sample",
    .options = options,
    .options_size = sizeof(struct options),
    .configure = configure,
};
