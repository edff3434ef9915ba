// One real-time ns-3 node that runs ns-3's own AODV on a Linux interface: an independent
// RFC 3561 peer.
//
//     ns3peer INTERFACE MAC ADDRESS MASK UDP-PORT
//
// ARP, IPv4, ICMP, UDP and AODV all run inside ns-3, so the interface must have no address.
// Standard input is a datagram socket through which the lab uses this node's stack. The lab
// writes an IP protocol number (one byte), a destination (four) and a UDP payload or an ICMP
// message. It reads a protocol number and a UDP payload or a whole IP packet with ICMP in it.

#include <ns3/aodv-helper.h>
#include <ns3/boolean.h>
#include <ns3/fd-net-device-helper.h>
#include <ns3/global-value.h>
#include <ns3/inet-socket-address.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-raw-socket-factory.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/udp-socket-factory.h>
#include <ns3/uinteger.h>

#include <arpa/inet.h>
#include <err.h>
#include <linux/if_ether.h>
#include <net/if.h>
#include <netpacket/packet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstdio>
#include <string>
#include <thread>
#include <vector>

using namespace ns3;

namespace
{

using Bytes = std::vector<uint8_t>;

constexpr size_t REQUEST_HEADER = 5;

// EmuFdNetDeviceHelper would do this through a separate setuid program.
int open_packet_socket(const char *interface)
{
    sockaddr_ll link{};
    link.sll_family = AF_PACKET;
    link.sll_protocol = htons(ETH_P_ALL);
    link.sll_ifindex = static_cast<int>(if_nametoindex(interface));

    const int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    if (link.sll_ifindex == 0 || fd < 0 ||
        bind(fd, reinterpret_cast<sockaddr *>(&link), sizeof link) < 0)
        err(1, "%s", interface);
    return fd;
}

void pass_up(uint8_t protocol, Ptr<Socket> socket)
{
    while (const Ptr<Packet> packet = socket->Recv()) {
        Bytes message(1 + packet->GetSize(), protocol);
        packet->CopyData(message.data() + 1, packet->GetSize());
        send(STDIN_FILENO, message.data(), message.size(), MSG_DONTWAIT);
    }
}

class Peer
{
  public:
    Peer(const char *interface, Mac48Address mac, Ipv4InterfaceAddress address, uint16_t port)
        : node(CreateObject<Node>()), port(port)
    {
        const auto device = DynamicCast<FdNetDevice>(FdNetDeviceHelper().Install(node).Get(0));
        device->SetAddress(mac);
        device->SetFileDescriptor(open_packet_socket(interface));

        InternetStackHelper stack;
        stack.SetIpv6StackInstall(false);
        stack.SetRoutingHelper(AodvHelper());
        stack.Install(node);
        const auto ipv4 = node->GetObject<Ipv4>();
        const uint32_t index = ipv4->AddInterface(device);
        ipv4->AddAddress(index, address);
        ipv4->SetUp(index);

        udp = Socket::CreateSocket(node, UdpSocketFactory::GetTypeId());
        udp->Bind(InetSocketAddress(Ipv4Address::GetAny(), port));
        udp->SetRecvCallback(MakeBoundCallback(&pass_up, uint8_t{IPPROTO_UDP}));
        icmp = Socket::CreateSocket(node, Ipv4RawSocketFactory::GetTypeId());
        icmp->SetAttribute("Protocol", UintegerValue(IPPROTO_ICMP));
        icmp->SetRecvCallback(MakeBoundCallback(&pass_up, uint8_t{IPPROTO_ICMP}));
    }

    // Runs in a thread of its own; the real-time simulator lets it schedule events.
    void read_requests()
    {
        const uint32_t context = node->GetId();
        Bytes buffer(1 << 17);
        ssize_t size = 0;
        while ((size = read(STDIN_FILENO, buffer.data(), buffer.size())) > ssize_t{REQUEST_HEADER})
            Simulator::ScheduleWithContext(context, Time(0), &Peer::transmit, this,
                                           Bytes(buffer.begin(), buffer.begin() + size));
    }

  private:
    void transmit(const Bytes &request)
    {
        const auto packet =
            Create<Packet>(&request[REQUEST_HEADER], request.size() - REQUEST_HEADER);
        const InetSocketAddress to(Ipv4Address::Deserialize(&request[1]), port);
        (request[0] == IPPROTO_UDP ? udp : icmp)->SendTo(packet, 0, to);
    }

    Ptr<Node> node;
    Ptr<Socket> udp, icmp;
    uint16_t port;
};

} // namespace

int main(int argc, char **argv)
{
    if (argc != 6)
        errx(2, "usage: ns3peer INTERFACE MAC ADDRESS MASK UDP-PORT");
    const Ipv4Address address(argv[3]);

    // Both must be set before the first node is made.
    GlobalValue::Bind("SimulatorImplementationType", StringValue("ns3::RealtimeSimulatorImpl"));
    GlobalValue::Bind("ChecksumEnabled", BooleanValue(true));
    // Otherwise every peer would draw the same broadcast jitter.
    RngSeedManager::SetRun(address.Get());

    Peer peer(argv[1], Mac48Address(argv[2]), Ipv4InterfaceAddress(address, Ipv4Mask(argv[4])),
              static_cast<uint16_t>(std::stoi(argv[5])));
    Simulator::Schedule(Time(0), [&peer] {
        std::thread(&Peer::read_requests, &peer).detach();
        std::puts("ready");
        std::fflush(stdout);
    });
    Simulator::Run();
    return 0;
}
