/*
 * The author's extension: a signature over all that relays must not change, and a
 * hash chain from which a relay can make a higher hop count, but not a lower one.
 *
 * The author of a reply is its destination, and of any other message its originator.
 *
 *   Size        Field
 *   1           Position in the hash chain. Relays raise it to the hop count
 *   16          The link at that position. The next link is the first 16 bytes of its SHA-256
 *   1           Length of the chain: the author's `net-diameter`, or 0 if this is neither a request
 *               nor a reply
 *   8           Index, drawn at each start
 *   4           Counter of the messages that the author has signed under that index, from 1
 *   8           The ticket for the author's sequence number; zeros if this is neither a request nor
 *               a reply, and in a reply for a network
 *   64          Signature
 *   106 to 146  The author's certificate
 *
 * What relays may change is left out of the signed message: extensions 103 to 127 are removed, and
 * the hop count, a RREP's flags, and a RREQ's destination sequence number and D and U flags are 0.
 *
 * About 5 s after a node first sees a message, it refuses that one and all with the same author and
 * index and a lower counter. It keeps this for an author's last 8 indexes, until it restarts
 * itself.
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
