/*
 * What the outsider and the insider share: forgeries that pass for the destination's
 * own word in mode standard, and transmissions from another node's address.
 *
 * Only the model lets a node send from another's address. The kernel refuses a daemon.
 */
#ifndef AODVD_LAB_IMPOSTOR_H
#define AODVD_LAB_IMPOSTOR_H

#include "common.h"

/* Makes the RREP to a request, the VERIFY to a CHECKVERIFY, or a receipt for more than was sent.
 * False for any other message, and for the questions of a trial. */
bool impostor_answer(struct aodv_context *ctx, struct aodv_message *answer,
                     const struct aodv_message *msg);
/* The HELLO with which a node says that it is leaving. */
struct aodv_message impostor_farewell(struct aodv_addr victim);
/* Has `msg` transmitted as it is, provided that the `seal` hook copies *slot when that is set. */
void impostor_transmit(struct aodv_context *ctx, const struct aodv_message **slot,
                       const struct aodv_message *msg);

#endif
