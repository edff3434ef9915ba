#include "wire/measures.h"

#include "wire/numbers.h"

#include <sys/param.h>

enum { BEACON_SIZE = 7, REPORT_SIZE = 7, COST_SIZE = 5 };
enum { FLAG_NEEDS_HELLOS = 0x80, FLAG_CONFIRMS = 0x40 };

/* A share goes in steps of half a percent. Any greater value means "unknown". */
#define WHOLE_SHARE 200
#define BYTE_TIME_STEPS_PER_US 8

/* Makes any value safe to convert to an integer. NaN gives 0. */
static double clamp(double value, double most)
{
    return value > 0 ? MIN(value, most) : 0;
}

static double read_share(uint8_t wire)
{
    return wire > WHOLE_SHARE ? UNKNOWN_SHARE : (double)wire / WHOLE_SHARE;
}

static uint8_t write_share(double share)
{
    return share >= 0 ? (uint8_t)clamp(share * WHOLE_SHARE + 0.5, WHOLE_SHARE) : UINT8_MAX;
}

static double read_byte_time(const uint8_t *wire)
{
    return (double)(wire[0] << 8 | wire[1]) / BYTE_TIME_STEPS_PER_US;
}

static void write_byte_time(uint8_t *wire, double byte_time)
{
    unsigned steps = (unsigned)clamp(byte_time * BYTE_TIME_STEPS_PER_US, UINT16_MAX);

    wire[0] = (uint8_t)(steps >> 8);
    wire[1] = (uint8_t)steps;
}

static struct frame_count read_count(const uint8_t *wire)
{
    return (struct frame_count){wire[0], wire[0] * MAX(read_share(wire[1]), 0)};
}

static void write_count(uint8_t *wire, struct frame_count count)
{
    wire[0] = (uint8_t)clamp(count.total + 0.5, UINT8_MAX);
    wire[1] = wire[0] ? write_share(count.lost / count.total) : 0;
}

/* A later version may add fields at the end. */
static const uint8_t *value_of(const struct aodv_message *msg, uint8_t type, size_t least_size)
{
    size_t size;
    const uint8_t *value = aodv_nested_get(msg, type, &size);

    return size >= least_size ? value : NULL;
}

bool beacon_read(const struct aodv_message *msg, struct beacon *beacon)
{
    const uint8_t *wire = value_of(msg, NESTED_BEACON, BEACON_SIZE);

    if (!wire || wire[0] != msg->hops)
        return false;
    *beacon = (struct beacon){
        wire[1] & FLAG_NEEDS_HELLOS,
        wire[2],
        {read_share(wire[3]), read_share(MIN(wire[4], WHOLE_SHARE)), read_byte_time(wire + 5)}};
    return true;
}

void beacon_write(struct aodv_message *msg, const struct beacon *beacon)
{
    uint8_t wire[BEACON_SIZE] = {msg->hops, beacon->needs_hellos ? FLAG_NEEDS_HELLOS : 0,
                                 beacon->counter, write_share(beacon->norm.loss),
                                 write_share(beacon->norm.leak)};

    write_byte_time(wire + 5, beacon->norm.byte_time);
    aodv_nested_set(msg, NESTED_BEACON, wire, sizeof wire);
}

bool link_report_read(const struct aodv_message *msg, struct link_report *report)
{
    const uint8_t *wire = value_of(msg, NESTED_LINK_REPORT, REPORT_SIZE);

    if (wire)
        *report = (struct link_report){wire[0] & FLAG_NEEDS_HELLOS, wire[0] & FLAG_CONFIRMS,
                                       read_count(wire + 1), read_count(wire + 3),
                                       read_byte_time(wire + 5)};
    return wire;
}

void link_report_write(struct aodv_message *msg, const struct link_report *report)
{
    uint8_t wire[REPORT_SIZE] = {(report->needs_hellos ? FLAG_NEEDS_HELLOS : 0) |
                                 (report->confirms ? FLAG_CONFIRMS : 0)};

    write_count(wire + 1, report->tries);
    write_count(wire + 3, report->frames);
    write_byte_time(wire + 5, report->byte_time);
    aodv_nested_set(msg, NESTED_LINK_REPORT, wire, sizeof wire);
}

bool cost_read(const struct aodv_message *msg, uint32_t *cost)
{
    const uint8_t *wire = value_of(msg, NESTED_COST, COST_SIZE);

    if (!wire || wire[0] != msg->hops)
        return false;
    *cost = aodv_u32_read(wire + 1);
    return true;
}

void cost_write(struct aodv_message *msg, uint32_t cost)
{
    uint8_t wire[COST_SIZE] = {msg->hops};

    aodv_u32_write(wire + 1, cost);
    aodv_nested_set(msg, NESTED_COST, wire, sizeof wire);
}
