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

int conflict_open(unsigned link, uint16_t ethertype, struct aodv_addr addr)
{
    bool arp = ethertype == ETHERTYPE_ARP;
    /* Broadcasts only, for IP: a relay may hand our own data back while routes change. */
    struct sock_filter program[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
                 arp ? offsetof(struct ether_arp, arp_spa) : offsetof(struct iphdr, saddr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, addr_to_ipv4(addr), 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_PKTTYPE)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_BROADCAST, 0, arp ? 0 : 1),
        BPF_STMT(BPF_RET | BPF_K, 1),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    struct sock_fprog filter = {sizeof program / sizeof *program, program};
    struct sockaddr_ll where = {AF_PACKET, htons(ethertype), (int)link};
    int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -errno;
    if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) < 0 ||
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
