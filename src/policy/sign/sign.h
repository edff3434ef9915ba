/*
 * sign, after SAODV: each node speaks for its own address alone.
 *
 * sign.c        The hooks. The sender signs each transmission, and the author each message.
 * authorship.c  The author's signature and the hop count's hash chain.
 * trust.c       This node's identity, and which certificates and signatures it believes.
 * sequence.c    The sequence numbers that no signature covers.
 */
#ifndef AODVD_POLICY_SIGN_H
#define AODVD_POLICY_SIGN_H

#include "../common.h"
#include "authorship.h"

struct options {
    bool require;
    aodv_time block;
};

struct state {
    struct identity identity;
    signer *signer;
    uint8_t certificate[MAX_CERTIFICATE_SIZE];
    size_t certificate_size;
    struct revocations revoked;
    char problem[160];
    struct aodv_table *certificates, *signatures;

    struct aodv_table *tickets;
    aodv_time rise_spent; /* the time up to which the allowance for unproven rises is used */

    aodv_time complain_at;
    int64_t unsigned_hops, bad_hops, from_revoked, unsigned_messages, forged, repeated, capped;
    int64_t wrong_address;
};

enum trust { TRUST_GOOD, TRUST_FORGED, TRUST_REVOKED };

/* A good author's signature, and what this node has seen of it. */
struct sighting {
    uint8_t digest[DIGEST_SIZE];
    aodv_time first_at;
    bool received;
};

const char *trust_configure(struct aodv_context *ctx);
void trust_stop(struct aodv_context *ctx);
void trust_sign_hop(struct aodv_context *ctx, struct aodv_message *msg);
enum trust trust_hop(struct aodv_context *ctx, const struct aodv_message *msg);
/* Whether a certificate covers a message's author: its own address, or a network that it lists. */
bool trust_speaks_for(struct aodv_context *ctx, const struct certificate *certificate,
                      const struct aodv_message *msg);
/* With TRUST_GOOD, also gives the sighting, or NULL if memory runs out. */
enum trust trust_author(struct aodv_context *ctx, const struct aodv_message *msg,
                        const struct authorship *authorship, struct sighting **sighting);

bool sequence_configure(struct aodv_context *ctx);
/* This node's proof, which only it can check, that it has had this number. */
bool sequence_ticket(struct aodv_context *ctx, uint32_t seq, uint8_t ticket[TICKET_SIZE]);
void sequence_remember(struct aodv_context *ctx, struct aodv_addr owner, uint32_t seq,
                       const uint8_t ticket[TICKET_SIZE]);
void sequence_receive(struct aodv_context *ctx, struct aodv_message *msg);
void sequence_send(struct aodv_context *ctx, struct aodv_message *msg,
                   const struct aodv_message *relayed);

#endif
