/*
 * The author's extension: a signature over all that relays must not change, and a
 * hash chain from which a relay can make a higher hop count, but not a lower one.
 */
#ifndef AODVD_POLICY_SIGN_AUTHORSHIP_H
#define AODVD_POLICY_SIGN_AUTHORSHIP_H

#include "keys/keys.h"

enum { LINK_SIZE = 16, INDEX_SIZE = 8, TICKET_SIZE = 8 };

/* As on the wire. Relays change only the first two fields. */
struct authorship {
    uint8_t position;
    uint8_t link[LINK_SIZE];
    uint8_t length;
    uint8_t index[INDEX_SIZE]; /* random, and new at each start */
    uint8_t counter[4];        /* of the messages signed under that index */
    uint8_t ticket[TICKET_SIZE];
    uint8_t signature[SIGNATURE_SIZE];
    uint8_t certificate[MAX_CERTIFICATE_SIZE];
    size_t certificate_size; /* not on the wire */
};

/* A reply speaks for its destination; any other message for its originator. */
struct aodv_addr author_of(const struct aodv_message *msg);
/* Whether it makes a route to its author, and so has a hop count and a number that matter. */
bool is_advert(const struct aodv_message *msg);
uint32_t author_seq(const struct aodv_message *msg);

bool authorship_read(struct authorship *authorship, const struct aodv_message *msg);
bool authorship_write(const struct authorship *authorship, struct aodv_message *msg);
/* Signs a message. `authorship` has all but its signature. */
bool authorship_sign(struct authorship *authorship, signer *key, struct aodv_message *msg);
/* What the signature covers. That includes the end of the chain, and so proves the link. */
bool authorship_describe(struct transcript *transcript, const struct authorship *authorship,
                         const struct aodv_message *msg);
/* Moves along the chain. False if that would be backward, or beyond its end. */
bool authorship_advance(struct authorship *authorship, unsigned position);

#endif
