/*
 * hash-check, from Enhanced RID-AODV: each request and reply carries a hash of its
 * destination number, originator and ID, made anew at each hop. A neighbor whose
 * hashes are wrong too often is blacklisted; a fast node allows more, as its links
 * are worse. Where a mesh key is set, the hash is an HMAC under each key.
 *
 * The input is the destination's sequence number, the originator, the ID (0 in a RREP) and the
 * type. With no mesh key, the hash starts at 0 and takes each byte as `hash * seed + byte`, modulo
 * 2^32.
 */
#include "policy/builtin.h"
#include "policy/lib/common.h"
#include "policy/lib/keyring.h"
#include "wire/numbers.h"

#include <inttypes.h>
#include <string.h>

#define LARGEST_INPUT (9 + AODV_MAX_ADDR_SIZE)
#define HASH_SIZE 4
#define MAC_SIZE 8

struct options {
    int64_t seed, threshold;
    aodv_time block;
};

static const struct aodv_option options[] = {
    {"seed", INT_OPTION(seed, 3, UINT32_MAX), "16777619",
     "The hash's multiplier, the same on all nodes; unused with a mesh key"},
    {"threshold", INT_OPTION(threshold, 0, 1000000), "3",
     "Mismatches allowed to a neighbor at rest (C); the speed in m/s is added"},
    {"blacklist-period", DURATION_OPTION(block), "1min",
     "First blacklist period, and how long mismatches are remembered"},
    {NULL},
};

struct tally {
    struct aodv_addr neighbor;
    int64_t mismatches;
    aodv_time since;
};

struct state {
    struct aodv_table *tallies;
    struct keyring ring;
    int64_t mismatches, missing;
};

static const char *configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (!ENSURE_EXPIRING(ctx, state->tallies, struct tally, neighbor, MAX_NEIGHBORS, opt->block))
        return OUT_OF_MEMORY;
#if HAVE_OPENSSL
    return keyring_load(&state->ring, ctx);
#else
    size_t size;

    return aodv_secret(ctx, "mesh-key", 0, &size) || aodv_secret(ctx, "identity", 0, &size)
               ? "with a mesh key it needs OpenSSL, and this aodvd was built without it"
               : NULL;
#endif
}

static void stop(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    explicit_bzero(&state->ring, sizeof state->ring);
}

static bool is_hashed(const struct aodv_message *msg)
{
    return msg->kind == AODV_KIND_REQUEST || msg->kind == AODV_KIND_REPLY;
}

/* With the type, or a request's hash would fit the reply that a forger made from it. */
static size_t hash_input(const struct aodv_message *msg, uint8_t input[LARGEST_INPUT])
{
    aodv_u32_write(input, msg->dest_seq);

    uint8_t *rest = aodv_addr_put(input + 4, aodv_message_addr_size(msg), msg->origin);
    aodv_u32_write(rest, msg->type == AODV_RREP ? 0 : msg->id);
    rest[4] = msg->type;
    return (size_t)(rest + 5 - input);
}

/* h(0) = 0, h(i) = h(i - 1) * seed + byte(i), modulo 2^32 */
static void hash(struct aodv_context *ctx, const struct aodv_message *msg, uint8_t out[HASH_SIZE])
{
    const struct options *opt = aodv_options(ctx);
    uint8_t input[LARGEST_INPUT];
    uint32_t value = 0;

    size_t size = hash_input(msg, input);
    for (size_t i = 0; i < size; i++)
        value = value * (uint32_t)opt->seed + input[i];
    aodv_u32_write(out, value);
}

#if HAVE_OPENSSL
static const struct transcript *describe(struct transcript *transcript,
                                         const struct aodv_message *msg)
{
    uint8_t input[LARGEST_INPUT];

    size_t size = hash_input(msg, input);
    transcript_begin(transcript, "aodvd hash-check");
    transcript_add(transcript, input, size);
    return transcript;
}
#endif

static size_t make_hash(struct aodv_context *ctx, const struct aodv_message *msg,
                        uint8_t out[MAX_MESH_KEYS * MAC_SIZE])
{
#if HAVE_OPENSSL
    const struct state *state = aodv_state(ctx);
    struct transcript transcript;

    if (state->ring.count > 0)
        return keyring_mac(&state->ring, describe(&transcript, msg), MAC_SIZE, out);
#endif
    hash(ctx, msg, out);
    return HASH_SIZE;
}

static bool is_right(struct aodv_context *ctx, const struct aodv_message *msg, const uint8_t *given,
                     size_t size)
{
    uint8_t expected[HASH_SIZE];

#if HAVE_OPENSSL
    const struct state *state = aodv_state(ctx);
    struct transcript transcript;

    if (state->ring.count > 0)
        return keyring_check(&state->ring, describe(&transcript, msg), MAC_SIZE, given, size);
#endif
    hash(ctx, msg, expected);
    return size == sizeof expected && memcmp(given, expected, size) == 0;
}

static void count_mismatch(struct aodv_context *ctx, struct aodv_addr neighbor)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct tally *tally = aodv_table_put(state->tallies, &neighbor);
    double speed = aodv_self(ctx)->speed;

    state->mismatches++;
    if (!tally)
        return;
    if (tally->mismatches == 0 || aodv_now(ctx) - tally->since > opt->block)
        *tally = (struct tally){neighbor, 0, aodv_now(ctx)};
    if ((double)++tally->mismatches <= speed + (double)opt->threshold)
        return;
    aodv_convict(ctx, neighbor, opt->block,
                 "sent %" PRId64 " wrong hashes; the limit is %.1f (speed %.1f + %" PRId64 ")",
                 tally->mismatches, speed + (double)opt->threshold, speed, opt->threshold);
    aodv_table_delete(state->tallies, tally);
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);
    size_t size;
    const uint8_t *given = aodv_ext_get(msg, EXT_HASH, &size);

    if (!is_hashed(msg))
        return AODV_ACCEPT;
    /* A node that does not run this policy is useless here, but not malicious. */
    if (!given) {
        state->missing++;
        return aodv_because(ctx, AODV_DROP, "no hash");
    }
    if (is_right(ctx, msg, given, size))
        return AODV_ACCEPT;
    count_mismatch(ctx, msg->from);
    return aodv_because(ctx, AODV_DROP, "wrong hash");
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    uint8_t value[MAX_MESH_KEYS * MAC_SIZE];

    (void)relayed;
    if (is_hashed(msg))
        aodv_ext_set(msg, EXT_HASH, value, make_hash(ctx, msg, value));
    return true;
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "mismatches", state->mismatches);
    counter(sink, "missing", state->missing);
}

const struct aodv_policy policy_hash_check = {
    .abi = AODV_POLICY_ABI,
    .name = "hash-check",
    .summary = "Checks a hash at each hop; the whole mesh must run this",
    .stage = AODV_STAGE_GUARD,
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .stop = stop,
    .receive = receive,
    .send = send,
    .status = status,
};
