#include "linux/arp.h"

#include "linux/packet_socket.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/if_ether.h>
#include <netpacket/packet.h>
#include <string.h>
#include <sys/socket.h>

int arp_open(unsigned link, struct aodv_addr own)
{
    struct sock_filter filter[] = {
        FILTER_ACCEPT_IF(offsetof(struct ether_arp, arp_spa), addr_to_ipv4(own)),
        FILTER_REQUIRE(SKF_AD_OFF + SKF_AD_PKTTYPE, PACKET_HOST),
        FILTER_REQUIRE(offsetof(struct arphdr, ar_hln),
                       ETH_ALEN << 24 | AODV_ADDR_WIRE_SIZE << 16 | ARPOP_REPLY),
        FILTER_REQUIRE(offsetof(struct ether_arp, arp_tpa), INADDR_ANY),
        FILTER_ACCEPT,
    };

    return packet_open(link, ETHERTYPE_ARP, filter, sizeof filter / sizeof *filter);
}

bool arp_receive(int fd, struct arp_claim *claim)
{
    struct ether_arp frame;
    int size = packet_receive(fd, &frame, sizeof frame, &claim->mac);
    bool is_sound = size == sizeof frame && frame.arp_pro == htons(ETHERTYPE_IP) &&
                    frame.arp_hln == ETH_ALEN && frame.arp_pln == AODV_ADDR_WIRE_SIZE;

    claim->addr = is_sound ? aodv_addr_read(frame.arp_spa) : ADDR_NONE;
    claim->is_answer = is_sound && frame.arp_op == htons(ARPOP_REPLY);
    return size >= 0;
}

static int send_request(int fd, const struct link_info *link, struct aodv_addr sender,
                        struct aodv_addr target, const struct ether_addr *mac)
{
    struct sockaddr_ll to = {AF_PACKET, htons(ETHERTYPE_ARP), (int)link->index,
                             .sll_halen = ETH_ALEN};
    struct ether_arp request = {{htons(ARPHRD_ETHER), htons(ETHERTYPE_IP), ETH_ALEN,
                                 AODV_ADDR_WIRE_SIZE, htons(ARPOP_REQUEST)}};

    if (mac)
        memcpy(to.sll_addr, mac, ETH_ALEN);
    else
        memset(to.sll_addr, 0xff, ETH_ALEN);
    memcpy(request.arp_sha, &link->mac, ETH_ALEN);
    aodv_addr_write(request.arp_spa, sender);
    aodv_addr_write(request.arp_tpa, target);
    if (sendto(fd, &request, sizeof request, 0, (const struct sockaddr *)&to, sizeof to) < 0)
        return -errno;
    return 0;
}

int arp_announce(int fd, const struct link_info *link, struct aodv_addr own)
{
    return send_request(fd, link, own, own, NULL);
}

/*
 * A probe comes from 0.0.0.0 (RFC 5227 2.1.1), and the answer goes back to that. So the filter can
 * tell it from the answers to the kernel's own requests. The neighbor needs no route to send it,
 * and changes nothing in its ARP table.
 */
int arp_probe(int fd, const struct link_info *link, struct aodv_addr addr,
              const struct ether_addr *mac)
{
    return send_request(fd, link, ADDR_NONE, addr, mac);
}
