#include "daemon/support/paths.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

/* The number is the one that `lsns` shows. */
static struct aodv_text in_namespace(const char *folder, const char *rest)
{
    struct stat net = {0};
    struct aodv_text path;

    stat("/proc/self/ns/net", &net);
    snprintf(path.text, sizeof path.text, "%s/net-%ju%s", folder, (uintmax_t)net.st_ino, rest);
    return path;
}

struct aodv_text namespace_socket(void)
{
    return in_namespace(RUN_DIR, "/control");
}

struct aodv_text namespace_state_dir(void)
{
    return in_namespace(DEFAULT_STATE_DIR, "");
}
