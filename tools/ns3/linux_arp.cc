#include "linux_arp.h"

#include <ns3/arp-header.h>
#include <ns3/arp-l3-protocol.h>
#include <ns3/node.h>
#include <ns3/simulator.h>

#include <utility>

using namespace ns3;

namespace
{

/* Linux's defaults: ucast_solicit, and in seconds base_reachable_time, delay_first_probe_time and a
 * timer's tick. */
constexpr unsigned UNICAST_TRIES = 3;
constexpr double REACHABLE_TIME = 30;
constexpr double FIRST_CHECK_DELAY = 5;
constexpr double KERNEL_TICK = 0.004;

} // namespace

void LinuxArp::Start(Ptr<NetDevice> device, Ipv4Address own, uint32_t seed)
{
    device_ = device;
    own_ = own;
    random_.seed(seed);
    device->GetNode()->RegisterProtocolHandler(
        Node::ProtocolHandler([this](Ptr<NetDevice>, Ptr<const Packet> frame, uint16_t,
                                     const Address &, const Address &,
                                     NetDevice::PacketType) { Receive(*frame); }),
        ArpL3Protocol::PROT_NUMBER, device);
}

void LinuxArp::SetInterval(Time interval)
{
    interval_ = interval;
}

Time LinuxArp::Between(double least_seconds, double most_seconds)
{
    return Seconds(least_seconds + (most_seconds - least_seconds) * random_() / random_.max());
}

std::optional<Mac48Address> LinuxArp::MacOf(Ipv4Address neighbor) const
{
    auto found = entries_.find(neighbor);

    return found == entries_.end() ? std::nullopt : found->second.mac;
}

std::optional<Ipv4Address> LinuxArp::AddressOf(Mac48Address mac) const
{
    for (const auto &[address, entry] : entries_)
        if (entry.mac == mac)
            return address;
    return std::nullopt;
}

void LinuxArp::SendRequest(Ipv4Address sender, Ipv4Address target, std::optional<Mac48Address> mac)
{
    Mac48Address to = mac.value_or(Mac48Address::GetBroadcast());
    auto frame = Create<Packet>();
    ArpHeader request;

    request.SetRequest(device_->GetAddress(), sender, to, target);
    frame->AddHeader(request);
    device_->Send(frame, to, ArpL3Protocol::PROT_NUMBER);
}

void LinuxArp::Probe(Ipv4Address neighbor)
{
    probed_.insert(neighbor);
    SendRequest(Ipv4Address::GetAny(), neighbor, MacOf(neighbor));
}

void LinuxArp::Fix(Ipv4Address neighbor, std::optional<Mac48Address> mac)
{
    Entry &entry = entries_[neighbor];

    if (mac || entry.fixed)
        Settle(entry, mac);
    entry.fixed = mac.has_value();
}

void LinuxArp::Resolve(Ipv4Address neighbor, Delivery delivery)
{
    Entry &entry = entries_[neighbor];

    if (!entry.mac) {
        entry.waiting.push_back(std::move(delivery));
        if (!entry.timer.IsRunning())
            Ask(neighbor);
        return;
    }
    if (!entry.fixed && Simulator::Now() >= entry.trusted_until && !entry.timer.IsRunning())
        entry.timer =
            Simulator::Schedule(Seconds(FIRST_CHECK_DELAY), &LinuxArp::Ask, this, neighbor);
    delivery(true);
}

/* A search is broadcast. A check begins at the known address, which data uses until it ends. */
void LinuxArp::Ask(Ipv4Address neighbor)
{
    Entry &entry = entries_[neighbor];

    if (entry.requests++ == (entry.mac ? UNICAST_TRIES + ARP_RECHECK_TRIES : ARP_SEARCH_TRIES)) {
        Settle(entry, std::nullopt);
        on_failed(neighbor);
        return;
    }
    entry.timer =
        Simulator::Schedule(interval_ + Between(0, KERNEL_TICK), &LinuxArp::Ask, this, neighbor);
    SendRequest(own_, neighbor, entry.requests <= UNICAST_TRIES ? entry.mac : std::nullopt);
}

void LinuxArp::Settle(Entry &entry, std::optional<Mac48Address> mac)
{
    entry.timer.Cancel();
    entry.mac = mac;
    entry.requests = 0;
    entry.trusted_until = Time(0);
    for (const Delivery &delivery : std::exchange(entry.waiting, {}))
        delivery(mac.has_value());
}

void LinuxArp::Receive(const Packet &frame)
{
    ArpHeader arp;

    frame.PeekHeader(arp);

    Ipv4Address sender = arp.GetSourceIpv4Address(), target = arp.GetDestinationIpv4Address();
    if (arp.IsReply() && target.IsAny() && probed_.erase(sender))
        on_probe_answered(sender);
    if (target != own_ || sender.IsAny())
        return;

    /* A request gives the sender's address too, but does not show that it hears this node. */
    Entry &entry = entries_[sender];
    if (entry.fixed)
        return;
    if (arp.IsReply() || !entry.mac)
        Settle(entry, Mac48Address::ConvertFrom(arp.GetSourceHardwareAddress()));
    if (arp.IsReply())
        entry.trusted_until = Simulator::Now() + Between(REACHABLE_TIME / 2, REACHABLE_TIME * 1.5);
}
