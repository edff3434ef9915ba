/*
 * channel-mover RATE OVERHEAD QUEUE TRIES DELAY FADE-LENGTH FADE-GAP TWO-HOP-TURNS SEED PORT=MAC...
 *
 * Carries Ethernet frames between the interfaces PORT through a channel, whose config the numbers
 * give. Each port is one end of a veth, and MAC is the address of its other end. That end must
 * have checksum offload off, which also makes the kernel cut TCP segments to the MTU.
 *
 * Standard input is a SOCK_SEQPACKET socket, and the program ends when it closes. Each message is
 * answered with the channel's totals, and holds any number of these lines, with ports from 0:
 *
 *     link SENDER RECEIVER LOSS RATE
 *     cut SENDER RECEIVER
 */
#include "channel.h"

#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <netinet/ether.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

enum { FIRST_PORT = 10, MAX_FRAME = 1 << 17, MAX_MESSAGE = 1 << 16, BATCH = 64 };

struct port {
    int ifindex;
    struct ether_addr mac;
};

struct link {
    bool up;
    struct channel_link quality;
};

struct mover {
    struct channel *channel;
    int socket;
    int count;
    struct port *ports;
    struct link *links; /* [sender * count + receiver] */
    uint64_t missed;    /* frames that came faster than this program could read them */
    channel_time worst_lag;
};

static channel_time clock_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (channel_time)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static double number(const char *text, double most)
{
    char *end;

    if (!text)
        errx(2, "a number is missing");

    double value = strtod(text, &end);
    if (end == text || *end || !(value >= 0 && value <= most))
        errx(2, "'%s' is not a number from 0 to %g", text, most);
    return value;
}

static bool hears(void *user, int sender, int receiver, struct channel_link *quality)
{
    const struct mover *mover = user;
    const struct link *link = &mover->links[sender * mover->count + receiver];

    *quality = link->quality;
    return link->up;
}

static void deliver(void *user, const struct channel_frame *frame, int receiver, channel_time when)
{
    struct mover *mover = user;
    struct sockaddr_ll to = {.sll_family = AF_PACKET,
                             .sll_ifindex = mover->ports[receiver].ifindex};
    channel_time lag = clock_now() - when;

    if (lag > mover->worst_lag)
        mover->worst_lag = lag;
    /* This fails if the receiver's interface is down, and then the frame is rightly lost. */
    sendto(mover->socket, frame->payload, frame->size, 0, (struct sockaddr *)&to, sizeof to);
}

static void release(void *user, void *payload)
{
    (void)user;
    free(payload);
}

/* A frame for any address but a port's goes to all in range, whose kernels may ignore it. */
static void offer(struct mover *mover, int ifindex, const void *data, size_t size)
{
    struct channel_frame frame = {.sender = -1, .receiver = CHANNEL_BROADCAST, .size = size};

    for (int i = 0; i < mover->count; i++) {
        if (mover->ports[i].ifindex == ifindex)
            frame.sender = i;
        if (!memcmp(data, &mover->ports[i].mac, ETH_ALEN))
            frame.receiver = i;
    }
    if (frame.sender < 0)
        return;
    if (!(frame.payload = malloc(size)))
        errx(1, "out of memory");
    memcpy(frame.payload, data, size);
    if (!channel_send(mover->channel, &frame, clock_now()))
        free(frame.payload);
}

static void read_frames(struct mover *mover)
{
    static char data[MAX_FRAME];

    for (int i = 0; i < BATCH; i++) {
        struct sockaddr_ll from = {0};
        ssize_t size = recvfrom(mover->socket, data, sizeof data, 0, (struct sockaddr *)&from,
                                &(socklen_t){sizeof from});

        if (size < 0)
            return;
        channel_run(mover->channel, clock_now());
        if (size >= ETH_HLEN)
            offer(mover, from.sll_ifindex, data, (size_t)size);
    }
}

static void change_link(struct mover *mover, char *line)
{
    const char *verb = strsep(&line, " ");
    int sender = (int)number(strsep(&line, " "), mover->count - 1);
    int receiver = (int)number(strsep(&line, " "), mover->count - 1);
    struct link *link = &mover->links[sender * mover->count + receiver];

    *link = (struct link){.up = !strcmp(verb, "link")};
    if (link->up) {
        link->quality.loss = number(strsep(&line, " "), 1);
        link->quality.rate = number(strsep(&line, " "), 1e12);
    } else if (strcmp(verb, "cut") != 0) {
        errx(2, "'%s' is neither link nor cut", verb);
    }
}

static void send_totals(struct mover *mover)
{
    struct channel_counters sum = {0};
    struct tpacket_stats socket_counts = {0};

    for (int i = 0; i < mover->count; i++) {
        const struct channel_counters *own = channel_counters(mover->channel, i);

        sum.frames += own->frames;
        sum.dropped += own->dropped;
        sum.tries += own->tries;
        sum.airtime += own->airtime;
    }
    getsockopt(mover->socket, SOL_PACKET, PACKET_STATISTICS, &socket_counts,
               &(socklen_t){sizeof socket_counts});
    mover->missed += socket_counts.tp_drops;
    dprintf(STDIN_FILENO,
            "{\"frames\": %" PRIu64 ", \"dropped\": %" PRIu64 ", \"tries\": %" PRIu64
            ", \"airtime_us\": %" PRId64 ", \"missed\": %" PRIu64 ", \"lag_us\": %" PRId64 "}",
            sum.frames, sum.dropped, sum.tries, sum.airtime, mover->missed, mover->worst_lag);
}

/* Returns false once the lab has closed the socket. */
static bool obey(struct mover *mover)
{
    static char message[MAX_MESSAGE];
    ssize_t size = read(STDIN_FILENO, message, sizeof message - 1);

    if (size <= 0)
        return false;
    message[size] = '\0';
    for (char *rest = message, *line; (line = strsep(&rest, "\n"));)
        if (*line)
            change_link(mover, line);
    send_totals(mover);
    return true;
}

static void serve(struct mover *mover)
{
    for (;;) {
        struct pollfd inputs[] = {{mover->socket, POLLIN}, {STDIN_FILENO, POLLIN}};
        channel_time deadline = channel_deadline(mover->channel), now = clock_now();
        channel_time wait = deadline > now ? deadline - now : 0;
        struct timespec timeout = {wait / 1000000, wait % 1000000 * 1000};

        if (ppoll(inputs, 2, deadline == CHANNEL_NEVER ? NULL : &timeout, NULL) < 0 &&
            errno != EINTR)
            err(1, "cannot wait");
        channel_run(mover->channel, clock_now());
        if (inputs[0].revents)
            read_frames(mover);
        if (inputs[1].revents && !obey(mover))
            return;
    }
}

/* One socket serves all ports. Without privilege its buffer is only as deep as the system allows.
 */
static int open_socket(void)
{
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK, htons(ETH_P_ALL));
    int yes = 1, depth = 16 << 20;

    if (fd < 0 || setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &yes, sizeof yes) < 0)
        err(1, "cannot open a packet socket");
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &depth, sizeof depth) < 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &depth, sizeof depth);
    if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &depth, sizeof depth) < 0)
        setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &depth, sizeof depth);
    return fd;
}

static struct port parse_port(char *text)
{
    const char *name = strsep(&text, "=");
    struct port port = {.ifindex = (int)if_nametoindex(name)};

    if (!port.ifindex)
        err(2, "%s", name);
    if (!text || !ether_aton_r(text, &port.mac))
        errx(2, "%s needs a MAC address", name);
    return port;
}

int main(int argc, char **argv)
{
    static const struct channel_callbacks callbacks = {hears, deliver, .release = release};
    static struct mover mover;

    if (argc <= FIRST_PORT)
        errx(2, "usage: channel-mover RATE OVERHEAD QUEUE TRIES DELAY FADE-LENGTH FADE-GAP "
                "TWO-HOP-TURNS SEED PORT=MAC...");

    struct channel_config config = {
        .nodes = argc - FIRST_PORT,
        .rate = number(argv[1], 1e12),
        .overhead = (unsigned)number(argv[2], 1e9),
        .queue = (unsigned)number(argv[3], 1e9),
        .tries = (unsigned)number(argv[4], 1e9),
        .delay = (channel_time)number(argv[5], 1e15),
        .fade_length = (channel_time)number(argv[6], 1e15),
        .fade_gap = (channel_time)number(argv[7], 1e15),
        .two_hop_turns = number(argv[8], 1) > 0,
        .seed = (uint64_t)number(argv[9], 1e15),
    };
    size_t count = (size_t)config.nodes;

    mover.count = config.nodes;
    mover.ports = calloc(count, sizeof *mover.ports);
    mover.links = calloc(count * count, sizeof *mover.links);
    if (!mover.ports || !mover.links)
        errx(1, "out of memory");
    for (size_t i = 0; i < count; i++)
        mover.ports[i] = parse_port(argv[FIRST_PORT + i]);
    if (!(mover.channel = channel_new(&config, &callbacks, &mover, clock_now())))
        errx(2, "no channel can have these settings");
    mover.socket = open_socket();
    prctl(PR_SET_TIMERSLACK, 1000UL); /* the default, 50 us, is a whole frame on a fast channel */
    serve(&mover);
    channel_free(mover.channel);
    free(mover.ports);
    free(mover.links);
    return 0;
}
