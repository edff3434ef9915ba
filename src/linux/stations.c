#include "linux/stations.h"

#include "linux/nlsock.h"

#include <linux/nl80211.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <stdlib.h>
#include <string.h>

/* Each failure is a frame that went unanswered through all of the radio's retries. */
#define FAILURES_FOR_LOSS 3

struct stations {
    struct nl_sock *sock;
    int family;
    unsigned link;
    size_t count;
    struct station list[MAX_STATIONS];
};

bool station_update(struct station *station, struct station_sample sample, aodv_time now)
{
    /* A count that falls belongs to a station that has joined anew. */
    if (!station->sampled || sample.heard > station->sampled ||
        sample.tx_failed < station->tx_failed)
        station->unanswered = 0;
    else
        station->unanswered += sample.tx_failed - station->tx_failed;
    station->tx_failed = sample.tx_failed;
    station->sampled = now;

    if (station->unanswered < FAILURES_FOR_LOSS)
        return false;
    station->unanswered = 0;
    return true;
}

static struct nl_msg *link_request(const struct stations *stations, uint8_t command, int flags)
{
    struct genlmsghdr header = {.cmd = command};
    struct nl_msg *request = netlink_request(stations->family, flags, &header, sizeof header);

    if (request)
        nla_put_u32(request, NL80211_ATTR_IFINDEX, stations->link);
    return request;
}

struct stations *stations_open(unsigned link)
{
    struct stations *stations = calloc(1, sizeof *stations);

    if (!stations)
        return NULL;
    stations->link = link;
    stations->sock = netlink_open(NETLINK_GENERIC);
    stations->family = stations->sock ? genl_ctrl_resolve(stations->sock, NL80211_GENL_NAME) : -1;
    if (stations->family < 0 ||
        netlink_talk(stations->sock, link_request(stations, NL80211_CMD_GET_INTERFACE, 0), NULL,
                     NULL) < 0) {
        stations_close(stations);
        return NULL;
    }
    return stations;
}

void stations_close(struct stations *stations)
{
    if (stations)
        nl_socket_free(stations->sock);
    free(stations);
}

static struct station *find_or_add(struct stations *stations, const void *mac)
{
    for (size_t i = 0; i < stations->count; i++)
        if (memcmp(&stations->list[i].mac, mac, ETH_ALEN) == 0)
            return &stations->list[i];
    if (stations->count == MAX_STATIONS)
        return NULL;

    struct station *station = &stations->list[stations->count++];
    *station = (struct station){0};
    memcpy(&station->mac, mac, ETH_ALEN);
    return station;
}

struct poll {
    struct stations *stations;
    aodv_time now;
    void (*lost)(void *sink, const struct ether_addr *mac);
    void *sink;
};

static void visit_station(void *sink, struct nlmsghdr *message)
{
    const struct poll *poll = sink;
    const struct nlattr *mac = nlmsg_find_attr(message, GENL_HDRLEN, NL80211_ATTR_MAC);
    const struct nlattr *info = nlmsg_find_attr(message, GENL_HDRLEN, NL80211_ATTR_STA_INFO);

    if (!mac || nla_len(mac) != ETH_ALEN || !info)
        return;

    const struct nlattr *failed =
        nla_find(nla_data(info), nla_len(info), NL80211_STA_INFO_TX_FAILED);
    const struct nlattr *idle =
        nla_find(nla_data(info), nla_len(info), NL80211_STA_INFO_INACTIVE_TIME);
    struct station *station = failed && idle ? find_or_add(poll->stations, nla_data(mac)) : NULL;
    if (!station)
        return;

    struct station_sample sample = {nla_get_u32(failed), poll->now - nla_get_u32(idle) * AODV_MS};
    if (station_update(station, sample, poll->now))
        poll->lost(poll->sink, &station->mac);
}

int stations_poll(struct stations *stations, aodv_time now,
                  void (*lost)(void *sink, const struct ether_addr *mac), void *sink)
{
    int result =
        netlink_talk(stations->sock, link_request(stations, NL80211_CMD_GET_STATION, NLM_F_DUMP),
                     visit_station, &(struct poll){stations, now, lost, sink});
    size_t kept = 0;

    for (size_t i = 0; i < stations->count; i++)
        if (stations->list[i].sampled == now)
            stations->list[kept++] = stations->list[i];
    stations->count = kept;
    return result;
}
