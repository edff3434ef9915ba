/* For LD_PRELOAD: answers a request for a tcx link as Linux before 6.6 does. */
#include <errno.h>

__attribute__((visibility("default"))) int bpf_link_create(int program, int target, int type,
                                                           const void *options);

int bpf_link_create(int program, int target, int type, const void *options)
{
    (void)program, (void)target, (void)type, (void)options;
    errno = EINVAL;
    return -EINVAL;
}
