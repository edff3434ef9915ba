/* Reading data packets, and answering them with ICMP. */
#include "support.h"

#include "linux/ip_packet.h"

#include <netinet/ip.h>
#include <netinet/ip_icmp.h>

struct sample {
    uint8_t bytes[1500];
    size_t size;
};

static struct sample udp(const char *source, const char *dest, size_t size)
{
    struct sample sample = {
        {0x45, 0, (uint8_t)(size >> 8), (uint8_t)size, [8] = 64, IPPROTO_UDP, [20] = 0x12, 0x34},
        size};

    aodv_addr_write(sample.bytes + 12, address(source));
    aodv_addr_write(sample.bytes + 16, address(dest));
    return sample;
}

static struct aodv_packet parse(struct sample *sample)
{
    struct aodv_packet packet = {0};

    assert_true(ip_parse(IPV4, sample->bytes, sample->size, &packet));
    return packet;
}

static size_t answer(struct sample sample, uint8_t out[ICMP_MAX_ERROR])
{
    struct aodv_packet packet = parse(&sample);

    return icmp_error(&packet, 0, address("10.0.0.2"), prefix_of(address("10.0.0.0"), 24), out);
}

static bool sums_to_all_ones(const uint8_t *data, size_t size)
{
    uint64_t sum = 0;

    for (size_t i = 0; i < size; i += 2)
        sum += data[i] * 256U + (i + 1 < size ? data[i + 1] : 0U);
    return sum % 0xffff == 0;
}

static void only_whole_ipv4_packets_are_taken(void **state)
{
    struct sample sample = udp("10.0.0.1", "10.0.0.9", 40);
    struct aodv_packet packet;

    (void)state;
    assert_string_equal(AODV_ADDR_TEXT(parse(&sample).source), "10.0.0.1");
    assert_string_equal(AODV_ADDR_TEXT(parse(&sample).dest), "10.0.0.9");
    for (size_t size = 0; size < sample.size; size++)
        assert_false(ip_parse(IPV4, sample.bytes, size, &packet));
    for (const char *first = "\x65\x44\x4f"; *first; first++) {
        sample.bytes[0] = (uint8_t)*first;
        assert_false(ip_parse(IPV4, sample.bytes, sample.size, &packet));
    }
}

static void a_scan_is_one_asker(void **state)
{
    struct sample first = udp("10.0.0.1", "10.0.0.9", 40), next = udp("10.0.0.1", "10.0.0.10", 40);

    (void)state;
    assert_int_equal(parse(&first).asker, parse(&next).asker);
    next.bytes[21]++;
    assert_int_not_equal(parse(&first).asker, parse(&next).asker);

    /* A TCP scanner has a new source port for each address. */
    first.bytes[9] = next.bytes[9] = IPPROTO_TCP;
    assert_int_equal(parse(&first).asker, parse(&next).asker);
}

static void the_error_quotes_the_packet(void **state)
{
    static const size_t sizes[][2] = {{20, 48}, {41, 69}, {548, 576}, {1500, 576}};
    uint8_t out[ICMP_MAX_ERROR];

    (void)state;
    for (size_t i = 0; i < COUNT(sizes); i++) {
        struct sample sample = udp("10.0.0.1", "10.0.0.9", sizes[i][0]);

        sample.bytes[40] = 0xab;
        size_t size = answer(sample, out);
        struct aodv_packet error;
        assert_int_equal(size, sizes[i][1]);
        assert_true(ip_parse(IPV4, out, size, &error));
        assert_string_equal(AODV_ADDR_TEXT(error.source), "10.0.0.2");
        assert_string_equal(AODV_ADDR_TEXT(error.dest), "10.0.0.1");
        assert_int_equal(out[9], IPPROTO_ICMP);
        assert_int_equal(out[20], ICMP_DEST_UNREACH);
        assert_int_equal(out[21], ICMP_HOST_UNREACH);
        assert_memory_equal(out + 28, sample.bytes, size - 28);
        assert_true(sums_to_all_ones(out, 20));
        assert_true(sums_to_all_ones(out + 20, size - 20));
    }
}

/* RFC 1812 4.3.2.7 */
static void some_packets_get_no_error(void **state)
{
    static const char *const not_a_host[] = {"0.0.0.0",    "127.0.0.1", "224.0.0.1",
                                             "10.0.0.255", "10.0.0.0",  "255.255.255.255"};
    struct sample sample = udp("10.0.0.1", "10.0.0.9", 40);
    uint8_t out[ICMP_MAX_ERROR];

    (void)state;
    for (size_t i = 0; i < COUNT(not_a_host); i++) {
        assert_int_equal(answer(udp(not_a_host[i], "10.0.0.9", 40), out), 0);
        assert_int_equal(answer(udp("10.0.0.1", not_a_host[i], 40), out), 0);
    }
    sample.bytes[6] = IP_MF >> 8;
    assert_int_not_equal(answer(sample, out), 0);
    sample.bytes[7] = 1;
    assert_int_equal(answer(sample, out), 0);

    sample.bytes[7] = 0;
    sample.bytes[9] = IPPROTO_ICMP;
    sample.bytes[20] = ICMP_ECHO;
    assert_int_not_equal(answer(sample, out), 0);
    sample.bytes[20] = ICMP_DEST_UNREACH;
    assert_int_equal(answer(sample, out), 0);
    sample.bytes[20] = ICMP_TIME_EXCEEDED;
    assert_int_equal(answer(sample, out), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_whole_ipv4_packets_are_taken),
        cmocka_unit_test(a_scan_is_one_asker),
        cmocka_unit_test(the_error_quotes_the_packet),
        cmocka_unit_test(some_packets_get_no_error),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
