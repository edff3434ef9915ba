/*
 * Shows what the daemon's decoder makes of messages, for comparison with tshark.
 * Reads one UDP payload a line, in hex. Writes a line of FIELD=VALUE for each.
 */
#include "wire/message.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void print_route_fields(const struct aodv_message *msg)
{
    printf(" hopcount=%u dest_ip=%s dest_seqno=%" PRIu32 " orig_ip=%s", msg->hops,
           AODV_ADDR_TEXT(msg->dest), msg->dest_seq, AODV_ADDR_TEXT(msg->origin));
    if (msg->type == AODV_RREQ)
        printf(" rreq_id=%" PRIu32 " orig_seqno=%" PRIu32, msg->id, msg->origin_seq);
    else
        printf(" prefix_sz=%u lifetime=%" PRIu32, msg->prefix_size, msg->lifetime_ms);
}

static void print_unreachable(const struct aodv_message *msg)
{
    printf(" destcount=%zu", msg->unreachable_count);
    for (size_t i = 0; i < msg->unreachable_count; i++)
        printf("%s%s", i ? "," : " unreach_dest_ip=", AODV_ADDR_TEXT(msg->unreachable[i].dest));
    for (size_t i = 0; i < msg->unreachable_count; i++)
        printf("%s%" PRIu32, i ? "," : " dest_seqno=", msg->unreachable[i].seq);
}

static void print_message(const struct aodv_message *msg)
{
    printf("type=%u", msg->type);
    if (msg->type == AODV_RREQ || msg->type == AODV_RREP)
        print_route_fields(msg);
    if (msg->type == AODV_RERR)
        print_unreachable(msg);
    if (msg->type != AODV_RREP_ACK)
        printf(" flags=%u", msg->flags);
    putchar('\n');
}

int main(void)
{
    char line[2 * AODV_MAX_DATAGRAM + 2];

    while (fgets(line, sizeof line, stdin)) {
        struct aodv_unreachable unreachable[MAX_UNREACHABLE];
        uint8_t wire[AODV_MAX_DATAGRAM];
        size_t size = strcspn(line, "\n") / 2;
        struct aodv_message msg;

        for (size_t i = 0; i < size; i++)
            wire[i] = (uint8_t)strtoul((char[]){line[2 * i], line[2 * i + 1], 0}, NULL, 16);

        const char *problem = message_decode(wire, size, IPV4, &msg, unreachable);
        if (problem) {
            fprintf(stderr, "%s: %s", problem, line);
            return EXIT_FAILURE;
        }
        print_message(&msg);
    }
    return EXIT_SUCCESS;
}
