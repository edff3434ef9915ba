/*
 * forwarding-rate BURSTS PAYLOAD SENDER RECEIVER SENDER RECEIVER
 *
 * Prints the packets per second of two paths, each given as the descriptors of two connected UDP
 * sockets. Over veths the kernel carries a packet all the way within the sender's system call, so
 * the time of a burst is the cost of the whole path. The paths take turns, and the median burst
 * counts, so other work on the machine affects both alike.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

enum { PATHS = 2, BURST = 64, MAX_PAYLOAD = 1472, MAX_BURSTS = 1000000 };

static int number(const char *text)
{
    char *end;
    long value = strtol(text, &end, 10);

    if (*end || value < 1 || value > MAX_BURSTS)
        errx(2, "'%s' is not a number from 1 to %d", text, MAX_BURSTS);
    return (int)value;
}

static double seconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* Only packets that arrive count. */
static double burst_rate(int sender, int receiver, size_t size)
{
    char payload[MAX_PAYLOAD] = {0};
    struct iovec part = {payload, size};
    struct mmsghdr packets[BURST];

    for (int i = 0; i < BURST; i++)
        packets[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &part, .msg_iovlen = 1}};

    double began = seconds();
    if (sendmmsg(sender, packets, BURST, 0) < 0)
        err(1, "cannot send");

    int arrived = recvmmsg(receiver, packets, BURST, MSG_DONTWAIT, NULL);
    return arrived < 0 ? 0 : arrived / (seconds() - began);
}

static int compare(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;

    return (a > b) - (a < b);
}

int main(int argc, char **argv)
{
    if (argc != 3 + 2 * PATHS)
        errx(2, "usage: forwarding-rate BURSTS PAYLOAD SENDER RECEIVER SENDER RECEIVER");

    size_t bursts = (size_t)number(argv[1]), size = (size_t)number(argv[2]);
    if (size > MAX_PAYLOAD)
        errx(2, "a payload has at most %d bytes", MAX_PAYLOAD);

    double *rates = calloc(PATHS * bursts, sizeof *rates);
    if (!rates)
        errx(1, "out of memory");
    for (size_t i = 0; i < bursts; i++)
        for (size_t path = 0; path < PATHS; path++)
            rates[path * bursts + i] =
                burst_rate(number(argv[3 + 2 * path]), number(argv[4 + 2 * path]), size);
    for (size_t path = 0; path < PATHS; path++) {
        qsort(rates + path * bursts, bursts, sizeof *rates, compare);
        printf("%.0f\n", rates[path * bursts + bursts / 2]);
    }
    free(rates);
    return 0;
}
