#include "daemon/support/failure.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

int system_failure(struct aodv_text *error, int result, const char *what, ...)
{
    bool denied = result == -EPERM || result == -EACCES;
    char action[160];
    va_list args;

    va_start(args, what);
    vsnprintf(action, sizeof action, what, args);
    va_end(args);
    text_fail(error, "cannot %s: %s%s", action, strerror(-result),
              denied ? " (aodvd needs root, or CAP_NET_ADMIN, CAP_NET_RAW and "
                       "CAP_NET_BIND_SERVICE)"
                     : "");
    return denied ? EX_NOPERM : EX_OSERR;
}
