/* The policy sign: what a relay may change, and what it may not send again. */
#include "tape.h"

#include "core/hooks/policies.h"
#include "policy/sign/authorship.h"
#include "wire/numbers.h"

#include <string.h>

static void search_from_0(struct sim *sim)
{
    struct aodv_text error;

    assert_true(aodv_node_discover(sim->nodes[0].engine, sim_addr(2), sim->now, &error));
    sim_run(sim, AODV_SECOND);
    assert_true(knows(sim, 0, 2));
}

/* With no hmac, a tape does what a relay could do under new seals of its own. */
static void an_authors_old_message_is_refused_even_if_never_seen(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = sim_new(1, 3);

    (void)state;
    SIM_CHAIN(sim, 0, 1);
    sim_start(sim, "sign aodv.ttl-start=3");
    start_taping(sim, tape, 1, true);
    sim_flow(sim, 0, 2, 1, AODV_SECOND);
    sim_run(sim, 100 * AODV_MS);
    sim->tap = NULL;
    SIM_CHAIN(sim, 1, 2);
    /* A restart of the author neither makes the old message new, nor its new ones old. */
    for (int life = 0; life < 3; life++) {
        sim_run(sim, 600 * AODV_SECOND);
        assert_false(knows(sim, 2, 0));
        aodv_node_receive(sim->nodes[2].engine, first_of(tape, AODV_RREQ), sim->now);
        assert_false(knows(sim, 2, 0));
        assert_int_equal(sim_counter(sim, 2, "repeats"), life + 1);
        reboot(sim, 0);
        sim_run(sim, 20 * AODV_SECOND);
        search_from_0(sim);
    }
    sim_free(sim);
    test_free(tape);
}

static size_t policy_entries(const struct sim *sim, int index)
{
    const struct aodv_node *node = sim->nodes[index].engine;
    const struct policy_table *owned;
    size_t count = 0;

    for (size_t i = 0; i < policies_count(node); i++)
        LIST_FOREACH(owned, &policies_at(node, i)->tables, entry)
            count += owned->table.count;
    return count;
}

static void an_idle_node_keeps_one_entry_for_each_author(void **state)
{
    struct sim *sim = sim_new(1, 3);

    (void)state;
    SIM_CHAIN(sim, 0, 1, 2);
    sim_start(sim, "hmac sign");
    search_from_0(sim);
    CHECK("busy", policy_entries(sim, 1), >, 8);
    sim_run(sim, 900 * AODV_SECOND);
    /* Tables are trimmed when the engine next runs. */
    aodv_node_receive(sim->nodes[1].engine, &(struct aodv_datagram){0}, sim->now);
    CHECK("idle", policy_entries(sim, 1), ==, 2);
    search_from_0(sim);
    sim_free(sim);
}

static void a_gateway_gives_no_ticket_for_a_number_that_the_asker_chose(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = sim_new(1, 2);
    struct authorship authorship;

    (void)state;
    SIM_CHAIN(sim, 0, 1);
    sim_configure(sim, 1, "sign announce=203.0.113.0/24");
    sim_start(sim, "sign accept=203.0.113.0/24");
    start_taping(sim, tape, 1, false);

    const struct sim_flow *flow = sim_flow(sim, 0, SIM_OUTSIDE, 1, AODV_SECOND);
    sim_run(sim, 50 * AODV_MS);
    assert_int_equal(flow->delivered, 1);

    struct aodv_message reply = decoded(first_of(tape, AODV_RREP));
    assert_true(aodv_addr_equal(reply.dest, sim_addr(SIM_OUTSIDE)));
    assert_true(authorship_read(&authorship, &reply));
    assert_memory_equal(authorship.ticket, (uint8_t[TICKET_SIZE]){0}, TICKET_SIZE);
    sim_free(sim);
    test_free(tape);
}

/* Signs a transmission anew as node 1, whose key fixed_keys.c makes of these bytes. */
static void sign_hop(struct aodv_message *msg)
{
    signer *key = signer_new((const uint8_t[KEY_SIZE]){'n', 1});
    struct transcript transcript;
    uint8_t value[UINT8_MAX];
    size_t size;
    const uint8_t *old = aodv_ext_get(msg, EXT_HOP_SIGNATURE, &size);

    memcpy(value, old, size);
    aodv_ext_remove(msg, EXT_HOP_SIGNATURE, EXT_HOP_SIGNATURE);
    transcript_begin(&transcript, "aodvd hop");
    transcript_add_datagram(&transcript, msg);
    assert_true(signer_sign(key, &transcript, value));
    assert_true(aodv_ext_set(msg, EXT_HOP_SIGNATURE, value, size));
    signer_free(key);
}

/* Whether node 1 is convicted for a request whose author signature has this byte changed. */
static bool convicted_for_changing(size_t at)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_search("sign", tape, true);
    struct aodv_datagram datagram = *first_of(tape, AODV_RREQ);
    struct aodv_message msg = decoded(&datagram);
    struct authorship authorship;
    uint8_t wire[AODV_MAX_DATAGRAM];

    assert_true(authorship_read(&authorship, &msg));
    ((uint8_t *)&authorship)[at] ^= 1;
    assert_true(authorship_write(&authorship, &msg));
    sign_hop(&msg);
    datagram.size = aodv_encode(&msg, wire);
    datagram.data = wire;
    aodv_node_receive(sim->nodes[2].engine, &datagram, sim->now);
    assert_int_equal(sim_counter(sim, 2, "unauthenticated"), 0);
    assert_false(knows(sim, 2, 0));

    bool convicted = sim_has_blacklisted(sim, 2, 1);
    sim_free(sim);
    test_free(tape);
    return convicted;
}

static void a_relay_is_convicted_for_a_change_but_not_for_a_later_version(void **state)
{
    static const size_t fields[] = {
        offsetof(struct authorship, position), offsetof(struct authorship, link),
        offsetof(struct authorship, length),   offsetof(struct authorship, index),
        offsetof(struct authorship, counter),  offsetof(struct authorship, ticket),
        offsetof(struct authorship, signature)};

    (void)state;
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        assert_true(convicted_for_changing(fields[i]));
    assert_false(convicted_for_changing(offsetof(struct authorship, certificate)));
}

static void an_offer_is_signed_once(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = sim_new(1, 4);
    size_t size;

    (void)state;
    SIM_CHAIN(sim, 0, 1, 2, 3);
    sim_start(sim, "strict aodv.ttl-start=7");
    start_taping(sim, tape, 1, false);

    const struct sim_flow *flow = sim_flow(sim, 0, 3, 1, AODV_SECOND);
    sim_run(sim, 200 * AODV_MS);
    assert_int_equal(flow->delivered, 1);

    struct aodv_message offer = decoded(first_of(tape, MSG_OFFER));
    assert_non_null(aodv_ext_get(&offer, EXT_HOP_SIGNATURE, &size));
    assert_null(aodv_ext_get(&offer, EXT_AUTHOR_SIGNATURE, &size));
    sim_free(sim);
    test_free(tape);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_authors_old_message_is_refused_even_if_never_seen),
        cmocka_unit_test(an_idle_node_keeps_one_entry_for_each_author),
        cmocka_unit_test(a_gateway_gives_no_ticket_for_a_number_that_the_asker_chose),
        cmocka_unit_test(a_relay_is_convicted_for_a_change_but_not_for_a_later_version),
        cmocka_unit_test(an_offer_is_signed_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
