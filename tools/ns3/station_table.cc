#include "station_table.h"

#include "connect.h"

#include <ns3/node.h>
#include <ns3/simulator.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-phy.h>
#include <ns3/wifi-psdu.h>

using namespace ns3;

void StationTable::Start(Ptr<WifiNetDevice> device)
{
    using Frame = Ptr<const WifiMpdu>;

    connect<WifiConstPsduMap, WifiTxVector, double>(
        device->GetPhy(), "PhyTxPsduBegin",
        [this](WifiConstPsduMap frames, WifiTxVector how, double) {
            OnTry(frames.begin()->second->GetHeader(0), how.GetMode().GetDataRate(how));
        });
    connect<Frame>(device->GetMac(), "AckedMpdu",
                   [this](Frame frame) { OnOutcome(frame->GetHeader(), true); });
    /* A frame that the queue drops before its first try is not counted at all. */
    connect<WifiMacDropReason, Frame>(
        device->GetMac(), "DroppedMpdu", [this](WifiMacDropReason reason, Frame frame) {
            if (reason == WIFI_MAC_DROP_REACHED_RETRY_LIMIT || frame->GetHeader().IsRetry())
                OnOutcome(frame->GetHeader(), false);
        });
    device->GetNode()->RegisterProtocolHandler(
        Node::ProtocolHandler([this](Ptr<NetDevice>, Ptr<const Packet>, uint16_t,
                                     const Address &from, const Address &, NetDevice::PacketType) {
            entries_[Mac48Address::ConvertFrom(from)].totals.heard =
                Simulator::Now().GetMicroSeconds();
        }),
        0, device);
}

void StationTable::OnTry(const WifiMacHeader &header, double bits_per_second)
{
    if (!header.IsData() || header.GetAddr1().IsGroup())
        return;

    Entry &entry = entries_[header.GetAddr1()];
    entry.tries = header.IsRetry() ? entry.tries + 1 : 1;
    entry.totals.sent += !header.IsRetry();
    entry.totals.bits_per_second = bits_per_second;
}

void StationTable::OnOutcome(const WifiMacHeader &header, bool acknowledged)
{
    auto found = entries_.find(header.GetAddr1());

    if (found == entries_.end() || found->second.tries == 0)
        return;

    Entry &entry = found->second;
    entry.totals.retries += entry.tries - 1;
    entry.tries = 0;
    entry.totals.tells_failures = true;
    if (acknowledged)
        entry.totals.heard = Simulator::Now().GetMicroSeconds();
    else
        entry.totals.failed++;
}

void StationTable::Poll(const std::function<void(Mac48Address, const aodv_link_report &)> &visit)
{
    aodv_time now = Simulator::Now().GetMicroSeconds();

    for (auto &[mac, entry] : entries_)
        visit(mac, station_counts_update(&entry.counts, &entry.totals, now));
}
