/* One datagram: through the decoder and back, then into a mesh that is looking for a route. */
#include "rig.h"

static void check_round_trip(const struct aodv_message *msg)
{
    struct aodv_unreachable unreachable[MAX_UNREACHABLE];
    struct aodv_message again;
    uint8_t first[AODV_MAX_DATAGRAM], second[AODV_MAX_DATAGRAM];
    size_t size = aodv_encode(msg, first);

    REQUIRE(!message_decode(first, size, rig_family, &again, unreachable));
    again.from = msg->from;
    REQUIRE(aodv_encode(&again, second) == size && memcmp(first, second, size) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input in = {data, size};
    uint8_t choice = take_byte(&in), envelope = take_byte(&in);

    rig_choose_family(choice);

    struct aodv_datagram datagram = {
        1, rig_host(1), envelope & 1 ? rig_host(2) : ADDR_NONE, envelope >> 2, in.data, in.size};
    struct aodv_unreachable unreachable[MAX_UNREACHABLE];
    struct aodv_message msg;

    if (in.size > AODV_MAX_DATAGRAM ||
        message_decode(in.data, in.size, rig_family, &msg, unreachable))
        return 0;
    msg.from = datagram.from;
    check_round_trip(&msg);
    trace_word_read(&(struct trace_word){0}, &msg);

    struct rig *rig = rig_new(choice);
    if (!rig)
        return 0;
    rig_run(rig, AODV_SECOND);
    rig_packet(&rig->nodes[1], rig_host(2), rig_host(4));
    rig_run(rig, 20 * AODV_MS);
    if (envelope & 2) {
        msg.to = datagram.to;
        msg.ttl = datagram.ttl;
        msg.kind = message_kind(&msg);
        rig_speak(&rig->nodes[0], &msg);
    } else {
        aodv_node_receive(rig->nodes[1].engine, &datagram, rig->now);
    }
    rig_run(rig, 100 * AODV_MS);
    rig_free(rig);
    return 0;
}
