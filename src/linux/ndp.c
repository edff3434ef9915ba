#include "linux/ndp.h"

#include "linux/sockets.h"

#include <netinet/icmp6.h>
#include <string.h>

/* RFC 4861 4.3 and 4.4, with the one option that gives a link-layer address */
struct message {
    struct nd_neighbor_solicit head;
    struct nd_opt_hdr option;
    struct ether_addr mac;
};

int ndp_open(unsigned link)
{
    int fd = icmp_open(IPV6, ND_NEIGHBOR_ADVERT);

    if (fd >= 0 && (!socket_set_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, (int)link) ||
                    !socket_set_option(fd, SOL_IPV6, IPV6_MULTICAST_HOPS, UINT8_MAX)))
        return close_failed(fd);
    if (fd >= 0)
        socket_prioritize(fd);
    return fd;
}

bool ndp_receive(int fd, struct arp_claim *claim)
{
    struct message advert;
    ssize_t size = recv(fd, &advert, sizeof advert, 0);

    *claim = (struct arp_claim){.is_answer = true};
    if (size == sizeof advert && advert.option.nd_opt_type == ND_OPT_TARGET_LINKADDR) {
        claim->addr = aodv_addr_get(advert.head.nd_ns_target.s6_addr, sizeof(struct in6_addr));
        claim->mac = advert.mac;
    }
    return size >= 0;
}

/* It goes to the address's multicast group, since only then does the answer name its station. */
int ndp_probe(int fd, const struct link_info *link, struct aodv_addr addr)
{
    uint8_t group[sizeof(struct in6_addr)] = {0xff, 0x02, [11] = 0x01, 0xff};
    struct message probe = {.head.nd_ns_type = ND_NEIGHBOR_SOLICIT,
                            .option = {ND_OPT_SOURCE_LINKADDR, 1},
                            .mac = link->mac};

    aodv_addr_put(probe.head.nd_ns_target.s6_addr, sizeof group, addr);
    aodv_addr_put(group + sizeof group - 3, 3, addr);
    return raw_send(fd, &probe, sizeof probe, aodv_addr_get(group, sizeof group));
}
