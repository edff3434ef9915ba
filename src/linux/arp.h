/*
 * The ARP frames that the daemon itself sends and reads, on one packet socket for each link.
 */
#ifndef AODVD_LINUX_ARP_H
#define AODVD_LINUX_ARP_H

#include "linux/links.h"

/* A station says that it has an address. */
struct arp_claim {
    struct aodv_addr addr; /* unset if the frame is to be ignored */
    struct ether_addr mac;
    /* In an answer to a request. A station with proxy_arp answers for addresses that are not its
     * own. */
    bool is_answer;
};

/* A socket that hears only claims to `own`, and the answers to arp_probe(). */
int arp_open(unsigned link, struct aodv_addr own);
/* False if no frame is waiting. */
bool arp_receive(int fd, struct arp_claim *claim);
/* Claims the address (RFC 5227 2.3), so that a twin notices too. */
int arp_announce(int fd, const struct link_info *link, struct aodv_addr own);
/* Asks the station `mac`, or all if that is NULL, whether it has the address. */
int arp_probe(int fd, const struct link_info *link, struct aodv_addr addr,
              const struct ether_addr *mac);

#endif
