/*
 * What the outsider and the insider share: forgeries that pass for the destination's
 * own word in mode standard, and transmissions from another node's address.
 *
 * Only the model lets a node send from another's address. The kernel refuses a daemon.
 */
#ifndef AODVD_LAB_IMPOSTOR_H
#define AODVD_LAB_IMPOSTOR_H

#include "policy/lib/common.h"

/* An impostor's state begins with this. */
struct impostor {
    const struct aodv_message *puppet;
    int64_t dropped;
};

/* Makes the RREP to a request, the VERIFY to a CHECKVERIFY, or a receipt or report that all has
 * arrived. False for any other message, and for the questions of a trial. */
bool impostor_answer(struct aodv_context *ctx, struct aodv_message *answer,
                     const struct aodv_message *msg);
/* Has an own request accuse a node of losing data. */
void impostor_accuse(struct aodv_message *request, struct aodv_addr victim);
/* The HELLO with which a node says that it is leaving. */
struct aodv_message impostor_farewell(struct aodv_addr victim);
/* Has `msg` transmitted as it is, by way of impostor_seal. */
void impostor_transmit(struct aodv_context *ctx, const struct aodv_message *msg);

/* Hooks */
void impostor_seal(struct aodv_context *ctx, struct aodv_message *msg);
bool impostor_drop_packet(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest);

#endif
