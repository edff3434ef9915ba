#include "medium.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define ETHERNET_HEADER 14
#define ARP_SIZE 28

void *must(void *pointer)
{
    if (!pointer)
        abort();
    return pointer;
}

static bool earlier(const struct sim_frame *a, const struct sim_frame *b)
{
    return a->when != b->when ? a->when < b->when : a->serial < b->serial;
}

static struct sim_frame *copy_of(const struct sim_frame *frame)
{
    struct sim_frame *copy = must(malloc(sizeof *copy + frame->datagram.size));

    *copy = *frame;
    if (frame->datagram.data)
        copy->datagram.data = memcpy(copy->bytes, frame->datagram.data, frame->datagram.size);
    return copy;
}

void medium_schedule(struct sim *sim, const struct sim_frame *original, aodv_time when)
{
    struct sim_frame *frame = copy_of(original);
    size_t at = sim->frame_count++;

    frame->when = when;
    frame->serial = sim->frame_serial++;
    if (at == sim->frame_room) {
        sim->frame_room = 2 * at + 64;
        sim->frames = must(reallocarray(sim->frames, sim->frame_room, sizeof(struct sim_frame *)));
    }
    for (; at > 0 && earlier(frame, sim->frames[(at - 1) / 2]); at = (at - 1) / 2)
        sim->frames[at] = sim->frames[(at - 1) / 2];
    sim->frames[at] = frame;
}

static struct sim_frame *land(struct sim *sim)
{
    struct sim_frame *first = sim->frames[0];
    struct sim_frame *last = sim->frames[--sim->frame_count];
    size_t at = 0;

    for (size_t child = 1; child < sim->frame_count; at = child, child = 2 * at + 1) {
        if (child + 1 < sim->frame_count && earlier(sim->frames[child + 1], sim->frames[child]))
            child++;
        if (earlier(last, sim->frames[child]))
            break;
        sim->frames[at] = sim->frames[child];
    }
    sim->frames[at] = last;
    return first;
}

static double loss_between(const struct sim *sim, int sender, int receiver)
{
    return MAX(sim->medium.loss, sim->link_loss[sender][receiver]);
}

/* The shared channel */

static bool on_hears(void *user, int sender, int receiver, struct channel_link *link)
{
    const struct sim *sim = user;

    *link = (struct channel_link){loss_between(sim, sender, receiver),
                                  sim->link_rate[sender][receiver]};
    return sim->hears[sender][receiver];
}

static void on_deliver(void *sim, const struct channel_frame *carried, int receiver,
                       channel_time when)
{
    struct sim_frame frame = *(struct sim_frame *)carried->payload;

    frame.receiver = receiver;
    medium_schedule(sim, &frame, when);
}

static void on_fate(void *user, const struct channel_frame *carried, unsigned tries,
                    bool acknowledged, channel_time when)
{
    struct sim *sim = user;
    struct aodv_link_report *report = &sim->nodes[carried->sender].radio[carried->receiver];

    (void)when;
    ++*(acknowledged ? &report->delivered : &report->failed);
    report->retries += tries - 1;
    report->bits_per_second = sim->link_rate[carried->sender][carried->receiver];
    if (report->bits_per_second == 0)
        report->bits_per_second = sim->channel_rate;
}

static void on_release(void *sim, void *payload)
{
    (void)sim;
    free(payload);
}

void sim_use_channel(struct sim *sim, struct channel_config config)
{
    static const struct channel_callbacks callbacks = {on_hears, on_deliver, on_fate, on_release};

    config.nodes = sim->count;
    config.seed = sim->random;
    sim->channel_rate = config.rate;
    sim->channel = must(channel_new(&config, &callbacks, sim, sim->now));
}

static size_t size_on_air(const struct sim *sim, const struct sim_frame *frame)
{
    if (frame->kind == FRAME_CONTROL)
        return ETHERNET_HEADER + IP_AND_UDP_HEADERS + frame->datagram.size;
    return ETHERNET_HEADER + (frame->kind == FRAME_DATA
                                  ? IP_AND_UDP_HEADERS + sim->flows[frame->data.flow].size
                                  : ARP_SIZE);
}

static void take_turn(struct sim *sim, const struct sim_frame *frame)
{
    struct channel_frame carried = {frame->sender, frame->receiver, size_on_air(sim, frame),
                                    copy_of(frame)};

    if (!channel_send(sim->channel, &carried, sim->now))
        free(carried.payload);
}

/* The ideal medium */

static void reach(struct sim *sim, struct sim_frame frame, int receiver)
{
    bool control = frame.kind == FRAME_CONTROL;

    if (!sim->hears[frame.sender][receiver] ||
        sim_uniform(sim) < loss_between(sim, frame.sender, receiver))
        return;
    frame.receiver = receiver;
    for (int copies = 1 + (control && sim_uniform(sim) < sim->medium.duplicate); copies > 0;
         copies--) {
        aodv_time late = control ? (aodv_time)sim_random(sim, (uint64_t)sim->medium.reorder) : 0;

        medium_schedule(sim, &frame,
                        sim->now + sim->medium.delay + sim->link_delay[frame.sender][receiver] +
                            late);
    }
}

/* Either */

void medium_send(struct sim *sim, const struct sim_frame *frame)
{
    if (sim->channel) {
        take_turn(sim, frame);
        return;
    }
    for (int receiver = 0; receiver < sim->count; receiver++)
        if (frame->receiver < 0 || receiver == frame->receiver)
            reach(sim, *frame, receiver);
}

void sim_transmit(struct sim *sim, int sender, const struct aodv_datagram *datagram)
{
    struct sim_frame frame = {
        .kind = FRAME_CONTROL, sender, sim_index(sim, datagram->to), .datagram = *datagram};

    frame.datagram.interface = SIM_INTERFACE;
    if (!aodv_addr_is_set(datagram->to) || (frame.receiver >= 0 && frame.receiver < sim->count))
        medium_send(sim, &frame);
}

struct sim_frame *medium_receive(struct sim *sim)
{
    if (sim->channel)
        channel_run(sim->channel, sim->now);
    return sim->frame_count > 0 && sim->frames[0]->when <= sim->now ? land(sim) : NULL;
}

aodv_time medium_deadline(const struct sim *sim)
{
    return MIN(sim->frame_count > 0 ? sim->frames[0]->when : AODV_NEVER,
               sim->channel ? channel_deadline(sim->channel) : AODV_NEVER);
}

void medium_free(struct sim *sim)
{
    if (sim->channel)
        channel_free(sim->channel);
    for (size_t i = 0; i < sim->frame_count; i++)
        free(sim->frames[i]);
    free(sim->frames);
}
