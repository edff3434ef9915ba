/*
 * Carries out one line of the control protocol, which aodvctl(8) documents. No I/O.
 */
#ifndef AODVD_DAEMON_CONTROL_COMMANDS_H
#define AODVD_DAEMON_CONTROL_COMMANDS_H

#include "daemon/control/context.h"
#include "daemon/support/json.h"

struct outcome {
    enum {
        OUTCOME_REPLY,
        OUTCOME_HANG_UP, /* after the reply: this client does not speak the protocol */
        OUTCOME_MONITOR, /* events follow the reply */
        OUTCOME_TRACE,
        OUTCOME_DISCOVER, /* no reply yet: the caller is to run a discovery for `dest` */
    } kind;
    json_object *reply; /* the caller's to free */
    struct aodv_addr dest;
};

/* `trusted`: the client may change state. */
struct outcome request_run(const struct control_context *context, const char *line, size_t size,
                           bool trusted);

#endif
