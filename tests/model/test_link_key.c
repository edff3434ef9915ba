/*
 * The MAC that takes the place of the hop signature between two neighbors. Where a test changes
 * a message, the nodes run sign alone, as hmac would refuse it first.
 */
#include "check.h"
#include "medium.h"

#include "keys/keys.h"
#include "policy/registry.h"
#include "wire/numbers.h"

#include <string.h>

#define MAC_SIZE 16
#define NAME_SIZE 4
/* The serial that "revoke=8" lists. */
#define RENEWED_SERIAL 9

enum { A, B, C, NODES };

/* What one node has sent since the last start_watching(). */
struct sent {
    unsigned macs, signed_unicasts, broadcasts;
    struct aodv_message last_mac[NODES]; /* a request, to each node */
    struct aodv_message last_offer;      /* a unicast */
    uint8_t key[KEY_SIZE];               /* that it has offered */
};

static struct sent sent[NODES];

static bool observe(struct sim *sim, int sender, const struct aodv_datagram *datagram)
{
    struct aodv_unreachable unreachable[MAX_UNREACHABLE];
    struct aodv_message msg;
    struct sent *by = &sent[sender];
    size_t size;

    assert_null(message_decode(datagram->data, datagram->size, sim_family(), &msg, unreachable));
    msg.from = datagram->from;
    msg.to = datagram->to;
    msg.ttl = datagram->ttl;

    const uint8_t *offer = aodv_nested_get(&msg, NESTED_LINK_KEY, &size);
    if (offer)
        memcpy(by->key, offer, KEY_SIZE);
    assert_non_null(aodv_ext_get(&msg, EXT_HOP_SIGNATURE, &size));
    if (!aodv_addr_is_set(msg.to)) {
        assert_true(size > SIGNATURE_SIZE);
        by->broadcasts++;
    } else if (size == MAC_SIZE) {
        by->macs++;
        if (msg.type == AODV_RREQ)
            by->last_mac[sim_index(sim, msg.to)] = msg;
    } else {
        by->signed_unicasts++;
        if (offer && msg.type != AODV_RERR)
            by->last_offer = msg;
    }
    return true;
}

static void start_watching(struct sim *sim)
{
    memset(sent, 0, sizeof sent);
    sim->tap = observe;
}

static void watch(struct sim *sim, aodv_time length)
{
    start_watching(sim);
    sim_run(sim, length);
}

/* A chain from A to C, two seconds into a flow along it. */
static struct sim *keyed_chain(const char *spec)
{
    struct sim *sim = sim_new(1, NODES);

    SIM_CHAIN(sim, A, B, C);
    start_watching(sim);
    sim_start(sim, spec);
    sim_flow(sim, A, C, 50, 3600 * AODV_SECOND);
    sim_run(sim, 2 * AODV_SECOND);
    return sim;
}

static void assert_settled(struct sim *sim)
{
    watch(sim, 2 * AODV_SECOND);
    for (int i = 0; i < NODES; i++) {
        CHECK("settled", sent[i].macs, >, 0);
        CHECK("settled", sent[i].signed_unicasts, ==, 0);
    }
}

static void hand_to(struct sim *sim, int node, const struct aodv_message *msg)
{
    uint8_t wire[AODV_MAX_DATAGRAM];

    aodv_node_receive(sim->nodes[node].engine,
                      &(struct aodv_datagram){SIM_INTERFACE, msg->from, msg->to, msg->ttl, wire,
                                              aodv_encode(msg, wire)},
                      sim->now);
}

/* It is refused, counted under this name, and not answered. */
static void assert_refused(struct sim *sim, int node, const struct aodv_message *msg,
                           const char *counter)
{
    int64_t counted = sim_counter(sim, node, counter);
    int64_t refused = sim_counter(sim, node, "unauthenticated");
    int64_t bytes = sim_counter(sim, node, "bytes_sent");

    hand_to(sim, node, msg);
    assert_int_equal(sim_counter(sim, node, counter), counted + 1);
    assert_int_equal(sim_counter(sim, node, "unauthenticated"), refused + 1);
    assert_int_equal(sim_counter(sim, node, "bytes_sent"), bytes);
}

static void assert_accepted(struct sim *sim, int node, const struct aodv_message *msg)
{
    int64_t refused = sim_counter(sim, node, "unauthenticated");

    hand_to(sim, node, msg);
    assert_int_equal(sim_counter(sim, node, "unauthenticated"), refused);
}

static void reboot(struct sim *sim, int node)
{
    sim_crash(sim, node, true);
    sim_boot(sim, node);
}

static void unicasts_come_to_carry_the_mac(void **state)
{
    struct sim *sim = keyed_chain("strict");

    (void)state;
    CHECK("at first", sent[B].signed_unicasts, >, 0);
    assert_settled(sim);
    CHECK("broadcasts", sent[A].broadcasts, >, 0);
    CHECK("delivery", PERCENT(sim->flows), >, 99);
    for (int i = 0; i < NODES; i++)
        assert_int_equal(sim_counter(sim, i, "unauthenticated"), 0);
    sim_free(sim);
}

static void a_restarted_neighbor_soon_has_a_new_key(void **state)
{
    (void)state;
    for (int node = 0; node < NODES; node++) {
        struct sim *sim = keyed_chain("strict");

        reboot(sim, node);
        sim_run(sim, 3 * AODV_SECOND);
        CHECK("outage", sim->flows->longest_gap, <, AODV_SECOND);
        CHECK("delivery", sim->now - sim->flows->last_delivery, <, 100 * AODV_MS);
        /* Each neighbor sends two before it goes back to signatures. */
        CHECK("old key", sim_counter(sim, node, "link_mac_wrong"), <=, node == B ? 4 : 2);
        assert_settled(sim);
        sim_free(sim);
    }
}

static void a_change_to_the_mac_or_to_what_it_covers_is_refused(void **state)
{
    struct sim *sim = keyed_chain("sign");
    const struct aodv_message right = sent[A].last_mac[B];
    struct aodv_message msg;

    (void)state;
    for (size_t i = 1; i <= MAC_SIZE; i++) {
        msg = right;
        msg.extensions[msg.extensions_size - i] ^= 1;
        assert_refused(sim, B, &msg, "link_mac_wrong");
    }
    msg = right;
    msg.id++;
    assert_refused(sim, B, &msg, "link_mac_wrong");
    msg = right;
    msg.ttl++;
    assert_refused(sim, B, &msg, "link_mac_wrong");
    msg = right;
    msg.to = ADDR_NONE;
    assert_refused(sim, B, &msg, "link_mac_wrong");
    msg = right;
    assert_true(aodv_nested_set(&msg, NESTED_REROUTE, &(uint8_t){0}, 1));
    assert_refused(sim, B, &msg, "link_mac_wrong");

    /* None of that has cost the key, or A its good name. */
    assert_accepted(sim, B, &right);
    assert_false(sim_has_blacklisted(sim, B, A));
    assert_settled(sim);
    sim_free(sim);
}

static void a_mac_is_good_for_one_direction_of_one_link(void **state)
{
    struct sim *sim = keyed_chain("sign");
    struct aodv_message msg = sent[A].last_mac[B];

    (void)state;
    msg.from = sim_addr(B);
    assert_refused(sim, A, &msg, "link_mac_wrong");
    msg.to = sim_addr(A);
    assert_refused(sim, A, &msg, "link_mac_wrong");
    msg.from = sim_addr(C);
    msg.to = sim_addr(B);
    assert_refused(sim, B, &msg, "link_mac_wrong");
    sim_free(sim);
}

static void a_recorded_mac_is_refused(void **state)
{
    struct sim *sim = keyed_chain("strict");
    const struct aodv_message recorded = sent[A].last_mac[B];

    (void)state;
    sim_run(sim, 100 * AODV_MS);
    assert_refused(sim, B, &recorded, "replayed");
    reboot(sim, B);
    assert_refused(sim, B, &recorded, "link_mac_wrong");
    sim_free(sim);
}

static void a_restart_of_either_end_voids_recordings_even_without_hmac(void **state)
{
    (void)state;
    for (int node = A; node <= B; node++) {
        struct sim *sim = keyed_chain("sign");
        const struct aodv_message recorded = sent[A].last_mac[B];

        assert_accepted(sim, B, &recorded);
        reboot(sim, node);
        sim_run(sim, 3 * AODV_SECOND);
        assert_settled(sim);
        assert_refused(sim, B, &recorded, "link_mac_wrong");
        sim_free(sim);
    }
}

static void assert_a_is_shut_out(struct sim *sim, const char *spec)
{
    const struct aodv_message recorded = sent[A].last_mac[B];

    assert_accepted(sim, B, &recorded);
    sim_configure(sim, B, spec);
    assert_refused(sim, B, &recorded, "link_mac_wrong");
    sim_run(sim, 5 * AODV_SECOND);
    CHECK("signatures", sim_counter(sim, B, "from_revoked"), >, 0);
    assert_int_equal(sim->nodes[A].next_hop[C], SIM_NO_ROUTE);
}

static void revocation_ends_the_key(void **state)
{
    struct sim *sim = keyed_chain("sign");

    (void)state;
    sim_configure(sim, B, "sign revoke=7");
    assert_settled(sim);
    assert_a_is_shut_out(sim, "sign revoke=0");
    sim_free(sim);
}

/* Reloads A with another certificate from the same authority. */
static void renew_identity(struct sim *sim)
{
    struct aodv_config *config = &sim->nodes[A].config;
    struct identity identity = {{sim_addr(A), RENEWED_SERIAL}, .private_key = {'r'}};
    struct key_text file;
    struct aodv_text error;

    assert_true(identity_certify(&identity, (const uint8_t[KEY_SIZE]){'a'}));
    identity_format(&file, &identity);
    aodv_config_free(config);
    aodv_config_init(config);
    assert_true(aodv_config_add_policy(config, policy_find("sign"), &error));
    assert_true(aodv_config_add_secret(config, "identity", file.text, file.size, &error));
    assert_true(aodv_config_finish(config, &error));
    assert_true(aodv_node_configure(sim->nodes[A].engine, config, sim->now, &error));
}

static void the_key_follows_a_renewed_certificate(void **state)
{
    struct sim *sim = keyed_chain("sign");

    (void)state;
    renew_identity(sim);
    sim_run(sim, AODV_SECOND);
    assert_settled(sim);
    CHECK("outage", sim->flows->longest_gap, <, 100 * AODV_MS);
    assert_a_is_shut_out(sim, "sign revoke=8");
    sim_free(sim);
}

/* One of a node's own offers, changed to offer `key` and to name `held`, and rightly signed. */
static struct aodv_message offer_by(int node, const uint8_t *key, const uint8_t *held)
{
    struct aodv_message msg = sent[node].last_offer;
    signer *signing = signer_new((const uint8_t[KEY_SIZE]){'n', (uint8_t)node});
    struct transcript transcript;
    uint8_t offer[KEY_SIZE + NAME_SIZE], seal[UINT8_MAX];
    size_t size;
    const uint8_t *old = aodv_ext_get(&msg, EXT_HOP_SIGNATURE, &size);

    memcpy(seal, old, size);
    memcpy(offer, key, KEY_SIZE);
    memcpy(offer + KEY_SIZE, held, NAME_SIZE);
    aodv_ext_remove(&msg, EXT_HOP_SIGNATURE, EXT_HOP_SIGNATURE);
    assert_true(aodv_nested_set(&msg, NESTED_LINK_KEY, offer, sizeof offer));
    transcript_begin(&transcript, "aodvd hop");
    transcript_add_datagram(&transcript, &msg);
    assert_true(signer_sign(signing, &transcript, seal));
    assert_true(aodv_ext_set(&msg, EXT_HOP_SIGNATURE, seal, size));
    signer_free(signing);
    return msg;
}

/* Whether B, given this message in C's name, next sends C a MAC. */
static bool leads_to_a_mac(struct sim *sim, const struct aodv_message *msg)
{
    sim_crash(sim, C, false);
    assert_accepted(sim, B, msg);
    watch(sim, AODV_SECOND);
    assert_true(sent[B].signed_unicasts > 0);
    return sent[B].last_mac[C].type != 0;
}

static void a_point_of_low_order_makes_no_key(void **state)
{
    /* The base point, as a control, and points of order 2, 4 and 8. */
    static const uint8_t points[][KEY_SIZE] = {
        {9},
        {0},
        {1},
        {0xe0, 0xeb, 0x7a, 0x7c, 0x3b, 0x41, 0xb8, 0xae, 0x16, 0x56, 0xe3,
         0xfa, 0xf1, 0x9f, 0xc4, 0x6a, 0xda, 0x09, 0x8d, 0xeb, 0x9c, 0x32,
         0xb1, 0xfd, 0x86, 0x62, 0x05, 0x16, 0x5f, 0x49, 0xb8, 0x00},
    };

    (void)state;
    for (size_t i = 0; i < sizeof points / sizeof *points; i++) {
        struct sim *sim = keyed_chain("sign");
        struct aodv_message offer = offer_by(C, points[i], sent[B].key);

        assert_int_equal(leads_to_a_mac(sim, &offer), i == 0);
        sim_free(sim);
    }
}

/* C offers A's public key as its own. What B then seals for C must not pass at A. */
static void a_borrowed_public_key_makes_another_key(void **state)
{
    struct sim *sim = keyed_chain("sign");
    struct aodv_message offer = offer_by(C, sent[A].key, sent[B].key);

    (void)state;
    assert_true(leads_to_a_mac(sim, &offer));
    assert_refused(sim, A, &sent[B].last_mac[C], "link_mac_wrong");
    sim_free(sim);
}

static void an_unsigned_offer_counts_for_nothing_where_it_is_let_in(void **state)
{
    (void)state;
    for (int is_signed = 0; is_signed < 2; is_signed++) {
        struct sim *sim = keyed_chain("sign policy.sign.require=no");
        const uint8_t *key = sent[C].key;
        struct aodv_message lost = offer_by(C, key, (const uint8_t[NAME_SIZE]){0});
        struct aodv_message held = offer_by(C, key, sent[B].key);

        if (!is_signed)
            aodv_ext_remove(&held, EXT_HOP_SIGNATURE, EXT_HOP_SIGNATURE);
        assert_accepted(sim, B, &lost);
        assert_int_equal(leads_to_a_mac(sim, &held), is_signed);
        sim_free(sim);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unicasts_come_to_carry_the_mac),
        cmocka_unit_test(a_restarted_neighbor_soon_has_a_new_key),
        cmocka_unit_test(a_change_to_the_mac_or_to_what_it_covers_is_refused),
        cmocka_unit_test(a_mac_is_good_for_one_direction_of_one_link),
        cmocka_unit_test(a_recorded_mac_is_refused),
        cmocka_unit_test(a_restart_of_either_end_voids_recordings_even_without_hmac),
        cmocka_unit_test(revocation_ends_the_key),
        cmocka_unit_test(the_key_follows_a_renewed_certificate),
        cmocka_unit_test(a_point_of_low_order_makes_no_key),
        cmocka_unit_test(a_borrowed_public_key_makes_another_key),
        cmocka_unit_test(an_unsigned_offer_counts_for_nothing_where_it_is_let_in),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
