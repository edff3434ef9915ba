#include "daemon/mesh/prober.h"

#include "linux/ndp.h"

#include <string.h>

static bool forget(struct prober *prober, struct aodv_addr addr)
{
    for (size_t i = 0; i < prober->count; i++) {
        if (aodv_addr_equal(prober->asked[i], addr)) {
            prober->count--;
            memmove(prober->asked + i, prober->asked + i + 1, (prober->count - i) * sizeof addr);
            return true;
        }
    }
    return false;
}

/* An ARP probe goes to the station that data goes to, and as a unicast it gets the radio's retries.
 */
int prober_ask(struct prober *prober, int fd, const struct link_info *link,
               const struct mac_table *macs, struct aodv_addr addr)
{
    if (!forget(prober, addr) && prober->count == MAX_PROBES)
        forget(prober, prober->asked[0]);
    prober->asked[prober->count++] = addr;
    return addr_family(addr) == IPV6 ? ndp_probe(fd, link, addr)
                                     : arp_probe(fd, link, addr, mac_table_get(macs, addr));
}

bool prober_take_answer(struct prober *prober, const struct mac_table *macs,
                        const struct arp_claim *claim)
{
    const struct ether_addr *mac = mac_table_get(macs, claim->addr);

    return (!mac || memcmp(mac, &claim->mac, sizeof *mac) == 0) && forget(prober, claim->addr);
}
