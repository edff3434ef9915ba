/* RFC 3561 5 and 9, against bytes written out from its figures. */
#include "bench.h"

#include <string.h>

static const uint8_t request[] = {1,    0x38, 0,    3,    0,  0, 1, 2, 10, 0, 0, 9,
                                  0xff, 0xff, 0xff, 0xfe, 10, 0, 0, 8, 0,  0, 0, 7};
static const uint8_t reply[] = {2, 0x40, 24, 2, 10, 0, 0, 9, 0,    0,
                                0, 5,    10, 0, 0,  8, 0, 0, 0x17, 0x70};
static const uint8_t error[] = {3, 0x80, 0, 2, 10, 0, 0, 9, 0, 0, 0, 6, 10, 0, 0, 7, 0x80, 0, 0, 0};

static struct aodv_unreachable unreachable[MAX_UNREACHABLE];

static struct aodv_message round_trip(const uint8_t *bytes, size_t size)
{
    uint8_t wire[AODV_MAX_DATAGRAM];
    struct aodv_message msg;

    assert_null(message_decode(bytes, size, IPV4, &msg, unreachable));
    assert_int_equal(aodv_encode(&msg, wire), size);
    assert_memory_equal(wire, bytes, size);
    return msg;
}

static void rreq_format(void **state)
{
    struct aodv_message msg = round_trip(request, sizeof request);

    (void)state;
    assert_int_equal(msg.flags, AODV_RREQ_GRATUITOUS | AODV_RREQ_DEST_ONLY | AODV_RREQ_UNKNOWN_SEQ);
    assert_int_equal(msg.hops, 3);
    assert_int_equal(msg.id, 0x102);
    assert_string_equal(AODV_ADDR_TEXT(msg.dest), "10.0.0.9");
    assert_int_equal(msg.dest_seq, 0xfffffffe);
    assert_string_equal(AODV_ADDR_TEXT(msg.origin), "10.0.0.8");
    assert_int_equal(msg.origin_seq, 7);
}

static void rrep_format(void **state)
{
    struct aodv_message msg = round_trip(reply, sizeof reply);

    (void)state;
    assert_int_equal(msg.kind, AODV_KIND_REPLY);
    assert_int_equal(msg.flags, AODV_RREP_ACK_REQUIRED);
    assert_int_equal(msg.prefix_size, 24);
    assert_int_equal(msg.hops, 2);
    assert_int_equal(msg.dest_seq, 5);
    assert_int_equal(msg.lifetime_ms, 6000);
}

static void rerr_format(void **state)
{
    struct aodv_message msg = round_trip(error, sizeof error);

    (void)state;
    assert_int_equal(msg.flags, AODV_RERR_NO_DELETE);
    assert_int_equal(msg.unreachable_count, 2);
    assert_string_equal(AODV_ADDR_TEXT(msg.unreachable[1].dest), "10.0.0.7");
    assert_int_equal(msg.unreachable[1].seq, 0x80000000);
    assert_non_null(message_decode((const uint8_t[]){3, 0, 0, 0}, 4, IPV4, &msg, unreachable));
}

static void rrep_ack_format(void **state)
{
    uint8_t padded[50];
    struct aodv_message msg = round_trip((const uint8_t[]){4, 0}, 2);

    (void)state;
    assert_int_equal(msg.kind, AODV_KIND_ACK);
    memset(padded, 0xee, sizeof padded);
    padded[0] = 4;
    assert_null(message_decode(padded, sizeof padded, IPV4, &msg, unreachable));
    assert_int_equal(msg.extensions_size, 0);
}

static void every_truncation_is_refused(void **state)
{
    struct aodv_message msg;

    (void)state;
    for (size_t size = 0; size < sizeof request; size++)
        assert_non_null(message_decode(request, size, IPV4, &msg, unreachable));
    for (size_t size = 0; size < sizeof reply; size++) {
        assert_non_null(message_decode(reply, size, IPV4, &msg, unreachable));
        assert_non_null(message_decode(error, size, IPV4, &msg, unreachable));
    }
}

static const char *decode_with(const uint8_t *tail, size_t size)
{
    uint8_t bytes[sizeof request + 8];
    struct aodv_message msg;

    memcpy(bytes, request, sizeof request);
    memcpy(bytes + sizeof request, tail, size);
    return message_decode(bytes, sizeof request + size, IPV4, &msg, unreachable);
}

static void extensions_are_checked(void **state)
{
    (void)state;
    assert_null(decode_with((const uint8_t[]){127, 2, 1, 2, 5, 0}, 6));
    assert_non_null(decode_with((const uint8_t[]){127}, 1));
    assert_non_null(decode_with((const uint8_t[]){127, 3, 1, 2}, 4));
    assert_non_null(decode_with((const uint8_t[]){128, 2, 1, 2}, 4));
}

static void extensions_are_replaced_and_bounded(void **state)
{
    uint8_t big[256] = {0};
    struct aodv_message msg = {0};
    size_t size;

    (void)state;
    assert_true(aodv_ext_set(&msg, 10, "ab", 2));
    assert_true(aodv_ext_set(&msg, 11, "c", 1));
    assert_true(aodv_ext_set(&msg, 10, "def", 3));
    assert_int_equal(msg.extensions_size, 8);
    assert_memory_equal(msg.extensions, "\013\001c\012\003def", 8);
    assert_false(aodv_ext_set(&msg, 12, big, 0));
    assert_false(aodv_ext_set(&msg, 12, big, 256));
    for (uint8_t type = 20; type < 23; type++)
        assert_true(aodv_ext_set(&msg, type, big, 255));
    assert_false(aodv_ext_set(&msg, 23, big, 255));
    aodv_ext_remove(&msg, 11, 22);
    assert_memory_equal(aodv_ext_get(&msg, 10, &size), "def", 3);
    assert_null(aodv_ext_get(&msg, 11, &size));
}

static void prefixes(void **state)
{
    struct aodv_prefix prefix;

    (void)state;
    assert_true(prefix_parse("10.0.0.77/24", &prefix));
    assert_string_equal(prefix_format(prefix).text, "10.0.0.0/24");
    assert_true(prefix_has_host(prefix, node(254)));
    assert_false(prefix_has_host(prefix, node(255)));
    assert_false(prefix_has_host(prefix, node(257)));
    assert_false(prefix_has_host(prefix, prefix.addr));
    assert_true(prefix_parse("0.0.0.0/0", &prefix));
    assert_true(aodv_prefix_contains(prefix, node(1)));
    assert_false(prefix_parse("10.0.0.0/33", &prefix));
    assert_false(prefix_parse("10.0.0.0/", &prefix));
    assert_false(prefix_parse("10.0.0/8", &prefix));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rreq_format),
        cmocka_unit_test(rrep_format),
        cmocka_unit_test(rerr_format),
        cmocka_unit_test(rrep_ack_format),
        cmocka_unit_test(every_truncation_is_refused),
        cmocka_unit_test(extensions_are_checked),
        cmocka_unit_test(extensions_are_replaced_and_bounded),
        cmocka_unit_test(prefixes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
