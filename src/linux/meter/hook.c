#include "linux/meter/hook.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <unistd.h>

/* BPF_TCX_INGRESS, which older headers lack. BPF_TCX_EGRESS is the next. */
#define TCX_INGRESS 46
/* Together these mark a filter as ours. The handle for LEAVING is one more. */
#define FILTER_PRIORITY 654
#define FILTER_HANDLE 165

static int attach_tcx(struct hook *hook, unsigned link, const int programs[DIRECTIONS])
{
    for (int way = 0; way < DIRECTIONS; way++) {
        int fd = bpf_link_create(programs[way], (int)link, TCX_INGRESS + way, NULL);

        if (fd < 0) {
            if (way == LEAVING)
                close(hook->tcx_links[ARRIVING]);
            return fd;
        }
        hook->tcx_links[way] = fd;
    }
    return 0;
}

static struct bpf_tc_hook place_of(unsigned link, int way)
{
    return (struct bpf_tc_hook){sizeof(struct bpf_tc_hook), (int)link,
                                way == ARRIVING ? BPF_TC_INGRESS : BPF_TC_EGRESS};
}

static struct bpf_tc_opts filter_of(const struct hook *hook, int way)
{
    return (struct bpf_tc_opts){sizeof(struct bpf_tc_opts),
                                .handle = FILTER_HANDLE + DIRECTIONS * hook->set + way,
                                .priority = FILTER_PRIORITY};
}

static int attach_filters(const struct hook *hook, const int programs[DIRECTIONS])
{
    unsigned link = hook->link;
    struct bpf_tc_hook arriving = place_of(link, ARRIVING);
    struct bpf_tc_opts leaving_filter = filter_of(hook, LEAVING);
    int result = bpf_tc_hook_create(&arriving);

    if (result == -EEXIST)
        result = 0;
    for (int way = 0; way < DIRECTIONS && result == 0; way++) {
        struct bpf_tc_hook place = place_of(link, way);
        struct bpf_tc_opts filter = filter_of(hook, way);

        filter.prog_fd = programs[way];
        filter.flags = BPF_TC_F_REPLACE;
        result = bpf_tc_attach(&place, &filter);
    }
    /* The qdisc that was there may be `ingress`. That takes both filters, for what arrives. */
    return result == 0 && bpf_tc_query(&arriving, &leaving_filter) == 0 ? -EBUSY : result;
}

int hook_attach(struct hook *hook, unsigned link, const int programs[DIRECTIONS])
{
    if (!hook->link) {
        int result = attach_tcx(hook, link, programs);

        if (result < 0 && result != -EINVAL)
            return result;
        hook->link = link;
        hook->uses_filters = result < 0;
    }
    return hook->uses_filters ? attach_filters(hook, programs) : 0;
}

/* The qdisc stays, since others may have added filters to it. */
void hook_detach(struct hook *hook)
{
    for (int way = 0; way < DIRECTIONS && hook->link; way++) {
        struct bpf_tc_hook place = place_of(hook->link, way);
        struct bpf_tc_opts filter = filter_of(hook, way);

        if (hook->uses_filters)
            bpf_tc_detach(&place, &filter);
        else
            close(hook->tcx_links[way]);
    }
    *hook = (struct hook){.set = hook->set};
}
