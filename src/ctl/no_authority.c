/* Stands in for authority.c in a build without OpenSSL. */
#include "ctl/authority.h"

#include <sysexits.h>

static int refuse(struct ctl *ctl, char **args)
{
    (void)args;
    return ctl_fail(ctl, EX_UNAVAILABLE,
                    "keys need OpenSSL, and this aodvctl was built without it");
}

int command_key_new(struct ctl *ctl, char **args)
{
    return refuse(ctl, args);
}

int command_ca_new(struct ctl *ctl, char **args)
{
    return refuse(ctl, args);
}

int command_ca_issue(struct ctl *ctl, char **args)
{
    return refuse(ctl, args);
}

int command_ca_revoke(struct ctl *ctl, char **args)
{
    return refuse(ctl, args);
}

int command_key_show(struct ctl *ctl, char **args)
{
    return refuse(ctl, args);
}

int command_ca_list(struct ctl *ctl, char **args)
{
    return refuse(ctl, args);
}
