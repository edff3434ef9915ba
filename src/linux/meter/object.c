#include "linux/meter/object.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <unistd.h>

static const _Alignas(uint64_t) uint8_t ipv4_file[] = {
#include "meter_ipv4.inc"
};
static const _Alignas(uint64_t) uint8_t ipv6_file[] = {
#include "meter_ipv6.inc"
};

static const char *const names[OBJECT_PARTS] = {
    [MAP_SETTINGS] = ".bss",
    [MAP_FLOWS] = "flows",
    [MAP_SECRETS] = "secrets",
    [MAP_SAMPLES] = "samples",
    [MAP_SAMPLES_LOST] = "samples_lost",
    [MAP_OWN_ADDRESSES] = "own_addresses",
    [MAP_CONFLICTS] = "conflicts",
    [MAP_SAMPLER] = "sampler",
    [PROGRAM_ETHER_ARRIVING] = "ether_arriving",
    [PROGRAM_ETHER_LEAVING] = "ether_leaving",
    [PROGRAM_BARE_ARRIVING] = "bare_arriving",
    [PROGRAM_BARE_LEAVING] = "bare_leaving",
    [PROGRAM_TAKE_SAMPLES] = "take_samples",
};

static int copy_descriptor(const struct bpf_object *object, enum object_part part)
{
    int fd = part < PROGRAM_ETHER_ARRIVING
                 ? bpf_object__find_map_fd_by_name(object, names[part])
                 : bpf_program__fd(bpf_object__find_program_by_name(object, names[part]));
    int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);

    return copy < 0 ? -errno : copy;
}

/* Only the descriptors are kept, since libbpf's own records are large. */
int object_load(enum family family, int fds[OBJECT_PARTS])
{
    struct bpf_object_open_opts options = {sizeof options, .object_name = "aodvd"};

    libbpf_set_print(NULL);

    struct bpf_object *object = family == IPV6
                                    ? bpf_object__open_mem(ipv6_file, sizeof ipv6_file, &options)
                                    : bpf_object__open_mem(ipv4_file, sizeof ipv4_file, &options);
    int result = object ? bpf_object__load(object) : -errno;
    for (int part = 0; part < OBJECT_PARTS; part++)
        result = fds[part] = result < 0 ? result : copy_descriptor(object, part);
    bpf_object__close(object);
    if (result < 0)
        return result;
    return bpf_map_update_elem(fds[MAP_SAMPLER], &(uint32_t){0}, &fds[PROGRAM_TAKE_SAMPLES],
                               BPF_ANY);
}

void object_close(const int fds[OBJECT_PARTS])
{
    for (int part = 0; part < OBJECT_PARTS; part++)
        if (fds[part] >= 0)
            close(fds[part]);
}
