#include "linux/stations.h"

#include "linux/nlsock.h"

#include <linux/nl80211.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <stdlib.h>
#include <string.h>

#define MAX_STATIONS 256
#define BITRATE_UNIT 100e3

struct station {
    struct ether_addr mac;
    struct station_counts counts;
};

struct stations {
    struct nl_sock *sock;
    int family;
    unsigned link;
    size_t count;
    struct station list[MAX_STATIONS];
};

/* NULL unless `nest` has the attribute, with at least `size` bytes. */
static const struct nlattr *find(const struct nlattr *nest, int type, size_t size)
{
    const struct nlattr *attr = nest ? nla_find(nla_data(nest), nla_len(nest), type) : NULL;

    return attr && (size_t)nla_len(attr) >= size ? attr : NULL;
}

static uint32_t u32_or_zero(const struct nlattr *nest, int type)
{
    const struct nlattr *attr = find(nest, type, sizeof(uint32_t));

    return attr ? nla_get_u32(attr) : 0;
}

struct station_sample station_parse(const struct nlattr *info, aodv_time now)
{
    const struct nlattr *idle = find(info, NL80211_STA_INFO_INACTIVE_TIME, sizeof(uint32_t));
    const struct nlattr *rate = find(info, NL80211_STA_INFO_TX_BITRATE, 0);
    /* mac80211 gives TX_FAILED for every driver, but the failures of each traffic class only for
     * one that reports acknowledgments. The classes are numbered from 1. */
    const struct nlattr *first_class = find(find(info, NL80211_STA_INFO_TID_STATS, 0), 1, 0);
    bool has_failed = find(info, NL80211_STA_INFO_TX_FAILED, sizeof(uint32_t));

    return (struct station_sample){
        .sent = u32_or_zero(info, NL80211_STA_INFO_TX_PACKETS),
        .failed = u32_or_zero(info, NL80211_STA_INFO_TX_FAILED),
        .retries = u32_or_zero(info, NL80211_STA_INFO_TX_RETRIES),
        .tells_failures = has_failed && (find(first_class, NL80211_TID_STATS_TX_MSDU_FAILED, 0) ||
                                         u32_or_zero(info, NL80211_STA_INFO_TX_FAILED) ||
                                         u32_or_zero(info, NL80211_STA_INFO_TX_RETRIES)),
        .heard = idle ? now - nla_get_u32(idle) * AODV_MS : 0,
        .bits_per_second = u32_or_zero(rate, NL80211_RATE_INFO_BITRATE32) * BITRATE_UNIT,
    };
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
    station_visit_fn *visit;
    void *sink;
};

static void visit_station(void *sink, struct nlmsghdr *message)
{
    const struct poll *poll = sink;
    const struct nlattr *mac = nlmsg_find_attr(message, GENL_HDRLEN, NL80211_ATTR_MAC);
    const struct nlattr *info = nlmsg_find_attr(message, GENL_HDRLEN, NL80211_ATTR_STA_INFO);

    if (!mac || nla_len(mac) != ETH_ALEN || !info)
        return;

    struct station *station = find_or_add(poll->stations, nla_data(mac));
    if (!station)
        return;

    struct station_sample sample = station_parse(info, poll->now);
    struct aodv_link_report report = station_counts_update(&station->counts, &sample, poll->now);
    poll->visit(poll->sink, &station->mac, &report);
}

int stations_poll(struct stations *stations, aodv_time now, station_visit_fn *visit, void *sink)
{
    int result =
        netlink_talk(stations->sock, link_request(stations, NL80211_CMD_GET_STATION, NLM_F_DUMP),
                     visit_station, &(struct poll){stations, now, visit, sink});
    size_t kept = 0;

    for (size_t i = 0; i < stations->count; i++)
        if (stations->list[i].counts.sampled == now)
            stations->list[kept++] = stations->list[i];
    stations->count = kept;
    return result;
}
