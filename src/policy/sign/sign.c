#include "policy/sign/sign.h"

#include "policy/builtin.h"
#include "wire/numbers.h"

#include <string.h>

/* The rest is kept for a relay's own extensions. A message that it could not seal would go
 * unacknowledged, and so break a good link. */
#define MAX_PASSING_EXTENSIONS 560

static const struct aodv_option options[] = {
    {"require", BOOL_OPTION(require), "yes",
     "Drop what is not signed; no is for switching a running mesh over"},
    {"blacklist-period", DURATION_OPTION(block), "1min",
     "First blacklist period of a neighbor that sends a forgery"},
    {NULL},
};

/* So that a message without the mesh key costs no signature check, and the signature covers the
 * MAC. */
static const char *const after[] = {"hmac", NULL};

static const char *const conflicts[] = {
    "probe", "its requests have made-up originators, for which no one can sign", NULL};

static const char *configure(struct aodv_context *ctx)
{
    const char *problem = trust_configure(ctx);

    if (problem)
        return problem;
    return link_key_configure(ctx) && peer_key_configure(ctx) && repeats_configure(ctx) &&
                   sequence_configure(ctx)
               ? NULL
               : OUT_OF_MEMORY;
}

static void stop(struct aodv_context *ctx)
{
    link_key_stop(ctx);
    peer_key_stop(ctx);
    trust_stop(ctx);
}

/* Logs the first, the second, the fourth and so on. */
static void count(struct aodv_context *ctx, int64_t *counter, const struct aodv_message *msg,
                  const char *problem)
{
    int64_t total = ++*counter;

    if ((total & (total - 1)) == 0)
        aodv_log(ctx, "a message from %s %s", AODV_ADDR_TEXT(msg->from), problem);
}

static bool unseal(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct certificate certificate;

    if (link_key_is_used(msg)) {
        bool right = link_key_check(ctx, msg);

        state->unknown_macs += !right;
        return right || !opt->require;
    }

    enum trust trust = trust_hop(ctx, msg, &certificate);
    if (trust == TRUST_GOOD)
        link_key_note_signed(ctx, msg);
    else if (trust == TRUST_REVOKED)
        count(ctx, &state->from_revoked, msg, "is signed with a revoked identity");
    else if (!ext_present(msg, EXT_HOP_SIGNATURE))
        count(ctx, &state->unsigned_hops, msg, "is not signed");
    else
        count(ctx, &state->bad_hops, msg, "is not signed by an identity for that address");
    if (trust != TRUST_GOOD && opt->require)
        note_wrong_keys(ctx, msg->from,
                        trust == TRUST_REVOKED
                            ? "are signed with a revoked identity"
                            : "lack the signature of an identity for that address");
    return trust == TRUST_GOOD || !opt->require;
}

static bool admit(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);

    /* Where signatures are not required, `unseal` has let a wrong MAC through. */
    if (opt->require || !link_key_is_used(msg) || link_key_check(ctx, msg))
        link_key_admit(ctx, msg);
    return true;
}

/* The other messages go one hop, and the sender's signature does for them. */
static bool has_author(const struct aodv_context *ctx, const struct aodv_message *msg)
{
    return is_advert(msg) ||
           (msg->kind == AODV_KIND_OTHER && !(aodv_traits(ctx, msg) & AODV_TRAIT_ONE_HOP));
}

/* A gateway's number for an outside address is the one asked for, plus one. A ticket for that
 * would let the asker push the gateway's own number anywhere. */
static bool has_ticket(struct aodv_context *ctx, const struct aodv_message *msg)
{
    return is_advert(msg) && aodv_prefix_contains(aodv_self(ctx)->mesh, author_of(msg));
}

static bool leaves_room(const struct aodv_message *msg)
{
    struct aodv_message passing = *msg;

    aodv_ext_remove(&passing, AODV_EXT_PER_HOP_FIRST, AODV_EXT_PER_HOP_LAST);
    return passing.extensions_size <= MAX_PASSING_EXTENSIONS;
}

static bool has_true_hops(const struct aodv_message *msg, const struct authorship *authorship)
{
    struct certificate author;

    if (!is_advert(msg))
        return true;
    return authorship->position <= msg->hops &&
           (msg->hops > 0 ||
            (certificate_decode(&author, authorship->certificate, authorship->certificate_size) &&
             aodv_addr_equal(msg->from, author.addr)));
}

/* The sender has signed this transmission, and an honest node checks all that it passes on. */
static const char *forgery(struct aodv_context *ctx, const struct aodv_message *msg,
                           const char *what)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    state->forged++;
    if (opt->require)
        aodv_convict(ctx, msg->from, opt->block,
                     "signed and sent a message of type %u in the name of %s with %s", msg->type,
                     AODV_ADDR_TEXT(author_of(msg)), what);
    return what;
}

/* Requests, replies and floods have honest copies. Another message comes once from each neighbor:
 * were it once in all, an insider could hand in an overheard copy, and so shut out the true one. */
static bool is_repeat(struct sighting *sighting, const struct aodv_message *msg)
{
    if (is_advert(msg) || !aodv_addr_is_set(msg->to))
        return false;

    bool repeat = addr_list_has(&sighting->senders, msg->from);
    addr_list_add(&sighting->senders, msg->from);
    return repeat;
}

static const char *check_author(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);
    struct authorship authorship;
    struct sighting *sighting = NULL;

    if (!authorship_read(&authorship, msg)) {
        state->unsigned_messages++;
        return "no signature of its author";
    }
    if (!leaves_room(msg))
        return "too many extensions";

    enum trust trust = trust_author(ctx, msg, &authorship, &sighting);
    if (trust == TRUST_REVOKED) {
        /* The relay may not have the new list yet. */
        state->from_revoked++;
        return "a revoked author";
    }
    if (trust == TRUST_UNCHECKED)
        return "a signature that this node cannot check";
    if (trust == TRUST_FORGED)
        return forgery(ctx, msg, "a false signature");
    if (!has_true_hops(msg, &authorship))
        return forgery(ctx, msg, "a shortened hop count");
    if (trust == TRUST_OLD || is_repeat(sighting, msg)) {
        state->repeated++;
        return "an old message, sent again";
    }
    if (has_ticket(ctx, msg))
        sequence_remember(ctx, author_of(msg), author_seq(msg), authorship.ticket);
    return NULL;
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    const char *problem = has_author(ctx, msg) ? check_author(ctx, msg) : NULL;

    if (problem && opt->require)
        return aodv_because(ctx, AODV_DROP, "%s", problem);
    /* It goes on unsigned, so that this node is not taken for the forger. */
    if (problem)
        aodv_ext_remove(msg, EXT_AUTHOR_SIGNATURE, EXT_AUTHOR_SIGNATURE);
    /* Only the destination can sign a reply. */
    if (msg->kind == AODV_KIND_REQUEST)
        msg->flags |= AODV_RREQ_DEST_ONLY;
    sequence_receive(ctx, msg);
    return AODV_ACCEPT;
}

static bool sign_as_author(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    struct authorship authorship = {.certificate_size = state->certificate_size};

    memcpy(authorship.certificate, state->certificate, state->certificate_size);
    if (is_advert(msg)) {
        authorship.length = (uint8_t)aodv_self(ctx)->diameter;
        aodv_random(ctx, authorship.link, LINK_SIZE);
    }
    if (has_ticket(ctx, msg) && !sequence_ticket(ctx, author_seq(msg), authorship.ticket))
        return false;
    repeats_number(ctx, &authorship);
    return authorship_sign(&authorship, state->signer, msg);
}

static bool pass_on(struct aodv_context *ctx, struct aodv_message *msg,
                    const struct aodv_message *relayed)
{
    struct authorship authorship;
    struct sighting *sighting;

    if (!authorship_read(&authorship, msg))
        return true;
    /* The engine has put in its own table's values, which are at least as good. */
    if (msg->type == AODV_RREP) {
        msg->dest_seq = relayed->dest_seq;
        msg->lifetime_ms = relayed->lifetime_ms;
        msg->hops = relayed->hops + 1;
    }
    /* If another policy has changed the message, the next node would blame this one. */
    return trust_author(ctx, msg, &authorship, &sighting) == TRUST_GOOD &&
           (!is_advert(msg) || authorship_advance(&authorship, msg->hops)) &&
           authorship_write(&authorship, msg);
}

static bool may_complain(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    if (aodv_now(ctx) < state->complain_at)
        return false;
    state->complain_at = aodv_now(ctx) + 10 * MINUTE;
    return true;
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    const struct state *state = aodv_state(ctx);

    if (msg->kind == AODV_KIND_REQUEST)
        msg->flags |= AODV_RREQ_DEST_ONLY;
    sequence_send(ctx, msg, relayed);
    if (!has_author(ctx, msg))
        return true;
    if (relayed)
        return pass_on(ctx, msg, relayed);
    if (trust_speaks_for(ctx, &state->identity.certificate, msg))
        return sign_as_author(ctx, msg);
    if (aodv_owns(ctx, author_of(msg)) && !aodv_addr_equal(author_of(msg), aodv_self(ctx)->addr) &&
        may_complain(ctx))
        aodv_log(ctx, "the identity does not allow announcing %s; others will ignore it",
                 AODV_ADDR_TEXT(author_of(msg)));
    return true;
}

static void seal(struct aodv_context *ctx, struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);
    struct aodv_addr certified = state->identity.certificate.addr;
    bool wrong_address = !aodv_addr_equal(msg->from, certified);

    state->wrong_address += wrong_address;
    if (wrong_address && may_complain(ctx))
        aodv_log(ctx,
                 "the identity is for %s, but an interface has the address %s; "
                 "its neighbors will ignore it",
                 AODV_ADDR_TEXT(certified), AODV_ADDR_TEXT(msg->from));
    if (!(aodv_traits(ctx, msg) & AODV_TRAIT_REPLAY_PROOF) && may_complain(ctx))
        aodv_log(ctx, "without the policy hmac, recorded messages can be replayed");
    if (!link_key_seal(ctx, msg))
        trust_sign_hop(ctx, msg);
}

static void timer(struct aodv_context *ctx)
{
    repeats_timer(ctx);
    sequence_timer(ctx);
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "serial", state->identity.certificate.serial);
    counter(sink, "revocations", (int64_t)state->revoked.count);
    counter(sink, "sender_unsigned", state->unsigned_hops);
    counter(sink, "sender_false", state->bad_hops);
    counter(sink, "link_mac_wrong", state->unknown_macs);
    counter(sink, "author_unsigned", state->unsigned_messages);
    counter(sink, "forgeries", state->forged);
    counter(sink, "from_revoked", state->from_revoked);
    counter(sink, "repeats", state->repeated);
    counter(sink, "rises_capped", state->capped);
    counter(sink, "wrong_address", state->wrong_address);
}

const struct aodv_policy policy_sign = {
    .abi = AODV_POLICY_ABI,
    .name = "sign",
    .summary = "Lets each node speak only for the address that its identity certifies",
    .stage = AODV_STAGE_GUARD,
    .after = after,
    .conflicts = conflicts,
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .stop = stop,
    .unseal = unseal,
    .admit = admit,
    .receive = receive,
    .send = send,
    .prepare = link_key_offer,
    .seal = seal,
    .timer = timer,
    .status = status,
    .keying = &peer_keying,
};
