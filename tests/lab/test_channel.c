/* The radio channel, in virtual time. At the rate used here a byte takes one microsecond. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "channel.h"

enum { NODES = 7, LOG = 64, MANY = 10000 };

/* Nodes in a chain, each of which hears the next, and a record of what the channel did. */
static struct world {
    struct channel *channel;
    bool deaf[NODES][NODES]; /* [sender][receiver] */
    struct channel_link links[NODES][NODES];
    bool relays; /* each unicast is passed on along the chain */
    struct {
        int sender, receiver;
        channel_time when;
    } log[LOG];
    unsigned deliveries, got[NODES], accepted, released, tries, acknowledged, failed;
} world;

static bool offer(int sender, int receiver, size_t size, channel_time now)
{
    bool accepted =
        channel_send(world.channel, &(struct channel_frame){sender, receiver, size, &world}, now);

    world.accepted += accepted;
    return accepted;
}

static bool hears(void *user, int sender, int receiver, struct channel_link *link)
{
    (void)user;
    *link = world.links[sender][receiver];
    return (sender == receiver + 1 || receiver == sender + 1) && !world.deaf[sender][receiver];
}

static void deliver(void *user, const struct channel_frame *frame, int receiver, channel_time when)
{
    assert_ptr_equal(frame->payload, user);
    if (world.deliveries < LOG) {
        world.log[world.deliveries].sender = frame->sender;
        world.log[world.deliveries].receiver = receiver;
        world.log[world.deliveries].when = when;
    }
    world.deliveries++;
    world.got[receiver]++;
    if (world.relays && receiver + 1 < NODES)
        offer(receiver, receiver + 1, frame->size, when);
}

static void fate(void *user, const struct channel_frame *frame, unsigned tries, bool acknowledged,
                 channel_time when)
{
    (void)user, (void)frame, (void)when;
    world.tries += tries;
    world.acknowledged += acknowledged;
    world.failed += !acknowledged;
}

static void release(void *user, void *payload)
{
    assert_ptr_equal(payload, user);
    world.released++;
}

static const struct channel_callbacks callbacks = {hears, deliver, fate, release};

static int finish(void **state)
{
    (void)state;
    channel_free(world.channel);
    assert_int_equal(world.released, world.accepted);
    world = (struct world){0};
    return 0;
}

static void begin(struct channel_config config)
{
    finish(NULL);
    config.nodes = NODES;
    config.rate = 8e6;
    world.channel = channel_new(&config, &callbacks, &world, 0);
    assert_non_null(world.channel);
}

static void drain(void)
{
    channel_run(world.channel, CHANNEL_NEVER);
}

/* Sends a short frame from node 1 each millisecond. */
static void stream(int receiver)
{
    for (channel_time i = 0; i < MANY; i++) {
        offer(1, receiver, 10, 1000 * i);
        drain();
    }
}

static void a_frame_takes_its_airtime_and_then_the_delay(void **state)
{
    (void)state;
    begin((struct channel_config){.overhead = 20, .delay = 5000});
    assert_true(channel_deadline(world.channel) == CHANNEL_NEVER);
    offer(0, 1, 100, 1000);
    offer(0, 1, 100, 1000);
    channel_run(world.channel, 6119);
    assert_int_equal(world.deliveries + world.released, 0);
    assert_int_equal(channel_deadline(world.channel), 6120);
    drain();
    assert_int_equal(world.log[0].when, 6120);
    assert_int_equal(world.log[1].when, 6240);
    assert_int_equal(channel_counters(world.channel, 0)->airtime, 240);
}

static void a_late_run_starts_no_frame_before_it_was_offered(void **state)
{
    (void)state;
    begin((struct channel_config){0});
    offer(0, 1, 100, 0);
    offer(0, 1, 100, 500);
    offer(2, 1, 100, 900);
    drain();
    assert_int_equal(world.log[1].when, 600);
    assert_int_equal(world.log[2].when, 1000);
}

static void nodes_take_turns_however_far_apart(void **state)
{
    (void)state;
    begin((struct channel_config){0});
    for (int i = 0; i < 6; i++)
        offer(i < 3 ? 0 : 6, i < 3 ? 1 : 5, 100, 0);
    drain();
    for (int i = 0; i < 6; i++) {
        assert_int_equal(world.log[i].sender, i % 2 ? 6 : 0);
        assert_int_equal(world.log[i].when, 100 * (i + 1));
    }
}

static void with_two_hop_turns_only_distant_nodes_send_at_once(void **state)
{
    (void)state;
    for (int other = 1; other <= 3; other++) {
        begin((struct channel_config){.two_hop_turns = true});
        offer(0, 1, 100, 0);
        offer(other, other + 1, 100, 0);
        drain();
        assert_int_equal(world.log[1].when, other == 3 ? 100 : 200);
    }
}

static void two_busy_sides_do_not_starve_the_middle(void **state)
{
    (void)state;
    begin((struct channel_config){.two_hop_turns = true});
    for (int i = 0; i < 20; i++) {
        offer(1, 0, 100, 0);
        offer(5, 6, 100, 50);
    }
    offer(3, 2, 100, 60);
    channel_run(world.channel, 250);
    assert_int_equal(world.got[2], 1);
}

static void a_full_queue_refuses_the_newest_frame(void **state)
{
    (void)state;
    begin((struct channel_config){.queue = 3, .delay = 1000});
    for (int i = 0; i < 5; i++)
        assert_int_equal(offer(0, 1, 100, 0), i < 3);
    assert_true(offer(1, 0, 100, 0));
    channel_run(world.channel, 100);
    assert_true(offer(0, 1, 100, 100));
    assert_int_equal(channel_counters(world.channel, 0)->dropped, 2);
}

static void a_callback_may_pass_a_frame_on(void **state)
{
    (void)state;
    begin((struct channel_config){.delay = 7});
    world.relays = true;
    offer(0, 1, 100, 0);
    drain();
    assert_int_equal(world.deliveries, NODES - 1);
    assert_int_equal(world.log[NODES - 2].when, 107 * (NODES - 1));
}

static void each_receiver_loses_a_broadcast_by_itself(void **state)
{
    (void)state;
    begin((struct channel_config){.tries = 7});
    world.links[1][0].loss = 0.4;
    world.links[1][2].loss = 0.1;
    stream(CHANNEL_BROADCAST);
    assert_in_range(world.got[0], 5800, 6200);
    assert_in_range(world.got[2], 8800, 9200);
    assert_int_equal(world.deliveries, world.got[0] + world.got[2]);
    assert_int_equal(channel_counters(world.channel, 1)->tries, MANY);
    assert_int_equal(world.acknowledged + world.failed, 0);
}

static void retries_hide_loss_and_cost_airtime(void **state)
{
    (void)state;
    begin((struct channel_config){.tries = 7});
    world.links[1][2].loss = world.links[2][1].loss = 0.7;
    stream(2);
    /* 0.7^7 of the frames fail, and a frame takes (1 - 0.7^7) / 0.3 tries on average. */
    assert_in_range(world.failed, 720, 930);
    assert_in_range(world.tries, 29800, 31400);
    assert_int_equal(world.deliveries, world.acknowledged);
    assert_int_equal(channel_counters(world.channel, 1)->airtime, 10 * world.tries);
}

static void a_one_way_link_delivers_once_and_is_never_acknowledged(void **state)
{
    (void)state;
    begin((struct channel_config){.tries = 4});
    world.deaf[1][0] = true;
    offer(0, 1, 100, 0);
    drain();
    assert_int_equal(world.deliveries, 1);
    assert_int_equal(world.tries, 4);
    assert_int_equal(world.failed, 1);
}

static void a_slow_link_slows_only_its_unicasts(void **state)
{
    (void)state;
    begin((struct channel_config){0});
    world.links[0][1].rate = 8e5;
    offer(0, 1, 100, 0);
    offer(0, CHANNEL_BROADCAST, 100, 0);
    drain();
    assert_int_equal(world.log[0].when, 1000);
    assert_int_equal(world.log[1].when, 1100);
}

static void fades_come_in_spells_and_take_both_directions(void **state)
{
    unsigned spells = 0, disagreements = 0;
    bool was_lost = false;

    (void)state;
    begin((struct channel_config){.fade_length = 10000, .fade_gap = 40000});
    for (channel_time i = 0; i < MANY; i++) {
        unsigned there = world.got[1], back = world.got[0];

        offer(0, 1, 1, 1000 * i);
        offer(1, 0, 1, 1000 * i);
        drain();
        bool lost = world.got[1] == there;
        spells += lost && !was_lost;
        disagreements += lost != (world.got[0] == back);
        was_lost = lost;
    }
    assert_in_range(world.got[1], 7400, 8600);
    assert_in_range(spells, 150, 240);
    assert_in_range(disagreements, 0, 5);
}

static void the_seed_decides_what_is_lost(void **state)
{
    channel_time prints[3] = {0};

    (void)state;
    for (int run = 0; run < 3; run++) {
        begin((struct channel_config){.seed = run / 2, .fade_length = 3000, .fade_gap = 9000});
        world.links[1][2].loss = 0.5;
        stream(2);
        for (int i = 0; i < LOG; i++)
            prints[run] += world.log[i].when;
    }
    assert_int_equal(prints[0], prints[1]);
    assert_int_not_equal(prints[0], prints[2]);
}

static void a_senseless_config_is_refused(void **state)
{
    static const struct channel_config configs[] = {
        {.nodes = 2},
        {.rate = 1e6},
        {.nodes = 2, .rate = 1e6, .delay = -1},
        {.nodes = 2, .rate = 1e6, .fade_length = 1},
    };

    (void)state;
    for (size_t i = 0; i < sizeof configs / sizeof *configs; i++)
        assert_null(channel_new(&configs[i], &callbacks, NULL, 0));
}

#define TEST(name) cmocka_unit_test_teardown(name, finish)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_frame_takes_its_airtime_and_then_the_delay),
        TEST(a_late_run_starts_no_frame_before_it_was_offered),
        TEST(nodes_take_turns_however_far_apart),
        TEST(with_two_hop_turns_only_distant_nodes_send_at_once),
        TEST(two_busy_sides_do_not_starve_the_middle),
        TEST(a_full_queue_refuses_the_newest_frame),
        TEST(a_callback_may_pass_a_frame_on),
        TEST(each_receiver_loses_a_broadcast_by_itself),
        TEST(retries_hide_loss_and_cost_airtime),
        TEST(a_one_way_link_delivers_once_and_is_never_acknowledged),
        TEST(a_slow_link_slows_only_its_unicasts),
        TEST(fades_come_in_spells_and_take_both_directions),
        TEST(the_seed_decides_what_is_lost),
        TEST(a_senseless_config_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
