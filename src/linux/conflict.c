#include "linux/conflict.h"

#include "linux/packet_socket.h"

#include <netinet/ip.h>
#include <netpacket/packet.h>
#include <string.h>

#define FRAMES_PER_WAKEUP 16

/*
 * A socket that is bound to ETHERTYPE_IP still holds each packet while IP handles it, so a relay
 * would copy all that it forwards. One for all protocols has let go by then.
 */
int conflict_open(unsigned link, struct aodv_addr addr)
{
    struct sock_filter filter[] = {
        /* A relay may hand our own data back while routes change. */
        FILTER_REQUIRE(SKF_AD_OFF + SKF_AD_PKTTYPE, PACKET_BROADCAST),
        FILTER_REQUIRE(SKF_AD_OFF + SKF_AD_PROTOCOL, ETHERTYPE_IP),
        FILTER_REQUIRE(SKF_AD_OFF + SKF_AD_VLAN_TAG_PRESENT, 0),
        FILTER_REQUIRE(offsetof(struct iphdr, saddr), addr_to_ipv4(addr)),
        FILTER_ACCEPT,
    };

    return packet_open(link, ETH_P_ALL, filter, sizeof filter / sizeof *filter);
}

bool conflict_read(int fd, const struct link_info *link, struct ether_addr *other)
{
    bool found = false;

    for (int i = 0; i < FRAMES_PER_WAKEUP; i++) {
        struct ether_addr from;
        uint8_t unused;
        int size = packet_receive(fd, &unused, sizeof unused, &from);

        if (size < 0)
            break;
        if (size > 0 && memcmp(&from, &link->mac, sizeof from) != 0) {
            *other = from;
            found = true;
        }
    }
    return found;
}
