/*
 * sign, after SAODV: each node speaks for its own address alone.
 *
 * sign.c        The hooks. The sender signs each transmission, and the author each message.
 * authorship.c  The author's signature and the hop count's hash chain.
 * trust.c       This node's identity, and which certificates and signatures it believes.
 * link_key.c    The MAC that takes the place of the sender's signature between two neighbors.
 * peer_key.c    A key for each pair of nodes, neighbors or not, which other policies ask for.
 * repeats.c     Which of an author's messages are old.
 * sequence.c    The sequence numbers that no signature covers.
 */
#ifndef AODVD_POLICY_SIGN_SIGN_H
#define AODVD_POLICY_SIGN_SIGN_H

#include "policy/lib/common.h"
#include "policy/sign/authorship.h"

struct options {
    bool require;
    aodv_time block;
};

struct link_keys {
    uint8_t secret[KEY_SIZE], public_key[KEY_SIZE];
    uint8_t authority[KEY_SIZE]; /* that certified the neighbors */
    struct aodv_table *links;
};

struct peer_keys {
    uint8_t secret[KEY_SIZE];
    uint8_t credential[AODV_MAX_CREDENTIAL];
    size_t credential_size;
    struct aodv_table *peers;
};

struct state {
    struct identity identity;
    signer *signer;
    uint8_t certificate[MAX_CERTIFICATE_SIZE];
    size_t certificate_size;
    struct revocations revoked;
    char problem[200];
    struct aodv_table *certificates;
    struct link_keys link_keys;
    struct peer_keys peer_keys;

    uint8_t index[INDEX_SIZE];
    uint32_t counter; /* of the last message that this node has signed as its author */
    struct aodv_table *sightings, *authors;
    size_t sighting_count;

    struct aodv_table *tickets;
    aodv_time sweep_at;
    aodv_time rise_spent; /* the time up to which the allowance for unproven rises is used */

    aodv_time complain_at;
    int64_t unsigned_hops, bad_hops, from_revoked, unsigned_messages, forged, repeated, capped;
    int64_t wrong_address, unknown_macs;
};

enum trust {
    TRUST_GOOD,
    TRUST_FORGED,
    TRUST_REVOKED,
    TRUST_OLD,
    TRUST_UNCHECKED, /* this node cannot read the certificate, or has failed itself */
};

/* A good author's signature, and what this node has seen of it. */
struct sighting {
    uint8_t digest[DIGEST_SIZE];
    struct aodv_addr author;
    uint8_t index[INDEX_SIZE];
    uint32_t counter;
    aodv_time first_at;
    struct addr_list senders; /* of a unicast */
};

const char *trust_configure(struct aodv_context *ctx);
void trust_stop(struct aodv_context *ctx);
/* A secret that follows from this node's private key, and serves the one purpose that the label
 * names. */
bool trust_derive(struct aodv_context *ctx, const char *label, uint8_t secret[KEY_SIZE]);
enum trust trust_certificate(struct state *state, const uint8_t *wire, size_t size,
                             struct certificate *certificate);
void trust_sign_hop(struct aodv_context *ctx, struct aodv_message *msg);
/* With TRUST_GOOD, also gives the sender's certificate. */
enum trust trust_hop(struct aodv_context *ctx, const struct aodv_message *msg,
                     struct certificate *certificate);
/* What the sender's signature or MAC covers. */
void trust_describe_hop(struct transcript *transcript, const struct aodv_message *msg);
/* Whether a certificate covers an address: its own, or one in a network that it lists, of which
 * at most this prefix length is claimed. */
bool trust_covers(struct aodv_context *ctx, const struct certificate *certificate,
                  struct aodv_addr addr, unsigned length);
/* Whether a certificate covers a message's author. */
bool trust_speaks_for(struct aodv_context *ctx, const struct certificate *certificate,
                      const struct aodv_message *msg);
/* With TRUST_GOOD, also gives the sighting. */
enum trust trust_author(struct aodv_context *ctx, const struct aodv_message *msg,
                        const struct authorship *authorship, struct sighting **sighting);

bool link_key_configure(struct aodv_context *ctx);
void link_key_stop(struct aodv_context *ctx);
/* Adds this node's key to a transmission that is going to be signed. */
void link_key_offer(struct aodv_context *ctx, struct aodv_message *msg);
/* False if the transmission needs a signature instead. */
bool link_key_seal(struct aodv_context *ctx, struct aodv_message *msg);
/* Whether a message has a MAC in place of a signature, and whether that is right. */
bool link_key_is_used(const struct aodv_message *msg);
bool link_key_check(struct aodv_context *ctx, const struct aodv_message *msg);
/* A rightly signed message may show that its sender has lost the key. It need not be known to be
 * new, as a recording can do no more than bring back signatures for one exchange. */
void link_key_note_signed(struct aodv_context *ctx, const struct aodv_message *msg);
/* Takes the offer in a message that is new. */
void link_key_admit(struct aodv_context *ctx, const struct aodv_message *msg);

extern const struct aodv_keying peer_keying;
bool peer_key_configure(struct aodv_context *ctx);
void peer_key_stop(struct aodv_context *ctx);

bool repeats_configure(struct aodv_context *ctx);
/* Gives a message of this node's own its index and counter. */
void repeats_number(struct aodv_context *ctx, struct authorship *authorship);
bool repeats_is_old(struct aodv_context *ctx, struct aodv_addr author,
                    const struct authorship *authorship);
/* Notes a good signature that has no sighting yet. NULL if memory runs out. */
struct sighting *repeats_add(struct aodv_context *ctx, const uint8_t digest[DIGEST_SIZE],
                             struct aodv_addr author, const struct authorship *authorship);
void repeats_timer(struct aodv_context *ctx);

bool sequence_configure(struct aodv_context *ctx);
/* This node's proof, which only it can check, that it has had this number. */
bool sequence_ticket(struct aodv_context *ctx, uint32_t seq, uint8_t ticket[TICKET_SIZE]);
void sequence_remember(struct aodv_context *ctx, struct aodv_addr owner, uint32_t seq,
                       const uint8_t ticket[TICKET_SIZE]);
void sequence_timer(struct aodv_context *ctx);
void sequence_receive(struct aodv_context *ctx, struct aodv_message *msg);
void sequence_send(struct aodv_context *ctx, struct aodv_message *msg,
                   const struct aodv_message *relayed);

#endif
