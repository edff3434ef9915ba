#include "linux/conflict.h"

#include "linux/sockets.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <netinet/if_ether.h>
#include <netinet/ip.h>
#include <netpacket/packet.h>
#include <string.h>
#include <sys/socket.h>

#define FRAMES_PER_WAKEUP 16

#define LOAD(offset) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(offset))
#define REQUIRE(offset, value)                                                                     \
    LOAD(offset), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 1, 0), BPF_STMT(BPF_RET | BPF_K, 0)
#define ACCEPT BPF_STMT(BPF_RET | BPF_K, 1)

/*
 * A socket that is bound to ETHERTYPE_IP still holds each packet while IP handles it, so a relay
 * would copy all that it forwards. One for all protocols has let go by then.
 */
int conflict_open(unsigned link, uint16_t ethertype, struct aodv_addr addr)
{
    bool arp = ethertype == ETHERTYPE_ARP;
    struct sock_filter arp_program[] = {
        REQUIRE(offsetof(struct ether_arp, arp_spa), addr_to_ipv4(addr)),
        ACCEPT,
    };
    struct sock_filter ip_program[] = {
        /* A relay may hand our own data back while routes change. */
        REQUIRE(SKF_AD_OFF + SKF_AD_PKTTYPE, PACKET_BROADCAST),
        REQUIRE(SKF_AD_OFF + SKF_AD_PROTOCOL, ETHERTYPE_IP),
        REQUIRE(SKF_AD_OFF + SKF_AD_VLAN_TAG_PRESENT, 0),
        REQUIRE(offsetof(struct iphdr, saddr), addr_to_ipv4(addr)),
        ACCEPT,
    };
    struct sock_fprog filter = {(arp ? sizeof arp_program : sizeof ip_program) / sizeof *ip_program,
                                arp ? arp_program : ip_program};
    struct sockaddr_ll where = {AF_PACKET, htons(arp ? ETHERTYPE_ARP : ETH_P_ALL), (int)link};
    int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    const int on = 1;

    if (fd < 0)
        return -errno;
    if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) < 0 ||
        setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof on) < 0 ||
        bind(fd, (const struct sockaddr *)&where, sizeof where) < 0)
        return close_failed(fd);
    return fd;
}

bool conflict_read(int fd, const struct link_info *link, struct ether_addr *other)
{
    bool found = false;

    for (int i = 0; i < FRAMES_PER_WAKEUP; i++) {
        struct sockaddr_ll from = {0};
        socklen_t size = sizeof from;
        uint8_t unused;

        if (recvfrom(fd, &unused, sizeof unused, 0, (struct sockaddr *)&from, &size) < 0)
            break;
        if (from.sll_halen == ETH_ALEN && memcmp(from.sll_addr, &link->mac, ETH_ALEN) != 0) {
            memcpy(other, from.sll_addr, ETH_ALEN);
            found = true;
        }
    }
    return found;
}

int conflict_announce(int fd, const struct link_info *link, struct aodv_addr addr)
{
    struct sockaddr_ll to = {AF_PACKET, htons(ETHERTYPE_ARP), (int)link->index,
                             .sll_halen = ETH_ALEN};
    struct ether_arp claim = {{htons(ARPHRD_ETHER), htons(ETHERTYPE_IP), ETH_ALEN,
                               AODV_ADDR_WIRE_SIZE, htons(ARPOP_REQUEST)}};

    memset(to.sll_addr, 0xff, ETH_ALEN);
    memcpy(claim.arp_sha, &link->mac, ETH_ALEN);
    aodv_addr_write(claim.arp_spa, addr);
    aodv_addr_write(claim.arp_tpa, addr);
    if (sendto(fd, &claim, sizeof claim, 0, (const struct sockaddr *)&to, sizeof to) < 0)
        return -errno;
    return 0;
}
