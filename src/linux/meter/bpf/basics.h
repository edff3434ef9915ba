/* What all parts of the programs use. */
#ifndef AODVD_LINUX_METER_BPF_BASICS_H
#define AODVD_LINUX_METER_BPF_BASICS_H

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <stdbool.h>
#include <stddef.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define INLINE static inline __attribute__((always_inline))
/* The verifier checks a function that is not static only once, however often it is called. Such a
 * function takes only numbers here: a pointer to the packet would need a kernel with BTF. */
#define SEPARATE __attribute__((noinline))

/* The first bytes after the IP header. */
union transport {
    __be32 words[4];
    __be16 ports[2];
    struct {
        __be16 ports[2], length;
        __u16 checksum;
    } udp;
    struct {
        __u8 type, code;
        __u16 checksum;
    } icmp;
};

#endif
