/*
 * The messages of `receipts`, but for those of the first release. In all of them `origin` is the
 * flow's source and `dest` its destination, except in an offer, which the destination signs, and
 * which therefore has them the other way around.
 *
 * The body of messages 39 to 43 is extensions 96, 97 and 98, joined in that order. A path is a
 * count of up to 32 (1), and that many addresses. A hop's position is 1 at the source's next hop. H
 * is SipHash-1-3, under a key of zeros unless one is named. Its keys are read as two little-endian
 * words, and its result is a 64-bit integer.
 *
 * AUDITS AND SETUPS
 *
 *   Flag  Meaning
 *   0x80  Keyed: each entry of the report has a MAC
 *   0x40  Pinned: each relay should have a pin for the flow
 *   0x20  Insistent: it and its report are acknowledged on every link, and not only on those that
 *         lose frames
 *
 *   Size      Field
 *   4         The asker: the source's own address, as a gateway asks for the hosts behind it
 *   1         The position of a hop that is to swap credentials with the asker, and go no further.
 *             255 is the flow's end, and 0 is none
 *   1 to 129  A path to follow; empty for the data's own
 *   4         If the path is not empty, the ID of the search that found it
 *   The rest  To swap credentials, the asker's credential. Else up to 64 prints (4 each)
 *
 * A print names a packet: it is the low 32 bits of H over the nonce and the packet's fingerprint
 * (8). For a packet that only the secret hash picks, H is keyed with that hash's key, so only the
 * destination can match it.
 *
 * REPORTS
 *
 * Flag 0x80 says that the report comes from the audit's end, and 0x40 that the pinned path is
 * broken. No MAC in the body covers these. Each hop puts its entry before those from further on.
 * Entries can be told apart only with the audit, which gives the size of a set and says whether
 * there are MACs.
 *
 *   Size  Field
 *   1     Flags, below
 *   4     Without flag 0x01: the next hop
 *   1     Without flag 0x01: the share of frames that the link to it loses, in half percents
 *   n     With flag 0x40: a bit for each print, from the lowest, which is set if the packet left
 *         this hop intact, or at the end arrived
 *   1+n   With flag 0x80: a size, and the hop's credential
 *   8     If the audit is keyed: the MAC
 *
 *   Flag        Meaning
 *   0x01        The audit ended here, as it should
 *   0x02        This hop has no next hop, or cannot reach it
 *   0x04        The next hop is not answering link checks
 *   0x08        Some of the packets came in intact, and did not leave so
 *   0x10        This hop takes no samples, or has restarted since the oldest packet was sent
 *   0x20, 0x40  It has all of the packets, or some. With neither, it has none
 *   0x80        It gives its credential
 *
 * The MAC is H, under the peer key of the hop and the asker, over:
 *
 *   Size    Input
 *   8       The audit's digest: H over its type, flags less 0x20, originator, destination, nonce,
 *           age, wait, and H of its body. A report of a broken path has the setup's digest with
 *           every bit inverted
 *   1 + 4   The hop's position, and the hop before it
 *   8 + 8   H under the same key of the entry without its MAC, and of all that follows the entry
 *   8 each  The fingerprint of each packet that it has, in the order of the prints
 *
 * SEARCHES AND OFFERS
 *
 * The body is up to 72 weights. Each is a name (3) and a byte n, and adds 2^(n/8) to the cost of a
 * path. The name is bits 8 to 31 of H over the search's ID and two addresses, the lower first: the
 * ends of a link, or 0.0.0.0 and a node. Relays send both messages with hop count 1 and IP TTL 1.
 *
 * Over IPv6 a node is written without the whole bytes of the mesh prefix, so in 8 bytes for a /64,
 * and a path has at most 160 bytes of them.
 */
#ifndef AODVD_POLICY_RECEIPTS_FORMAT_H
#define AODVD_POLICY_RECEIPTS_FORMAT_H

#include "policy/lib/common.h"

#define MAX_PATH 32   /* hops; see also longest_path() */
#define MAX_PRINTS 64 /* in one audit; a set of them is a uint64_t */
#define MAX_WEIGHTS 72
#define MAX_BODY (3 * UINT8_MAX)
/* Only packets that left their source with this TTL are asked about, so that any path is short
 * enough for them. */
#define LEAST_TTL MAX_PATH

struct flow_key {
    struct aodv_addr source, dest;
};

/* The hops from a node's next hop to the flow's last node. */
struct path {
    struct aodv_addr hops[MAX_PATH];
    size_t length;
};

/* What follows a message's fixed fields. */
struct body {
    uint8_t bytes[MAX_BODY];
    size_t size;
};

/* Messages name an IPv6 node without the bytes that the mesh prefix fixes. Even so, fewer fit: 20
 * hops in a /64. */
size_t longest_path(struct aodv_prefix mesh);
void body_read(struct body *body, const struct aodv_message *msg);
void body_write(const struct body *body, struct aodv_message *msg);
bool path_equal(const struct path *a, const struct path *b);
bool path_has(const struct path *path, struct aodv_addr addr);
/* Of the hops from this index on. */
uint64_t path_hash(const struct path *path, size_t from);

/* Audits and setups */

enum {
    AUDIT_KEYED = 0x80,  /* each hop adds a MAC */
    AUDIT_PINNED = 0x40, /* each relay should have a pin */
    /* It and its report are acknowledged on every link, and not only on those that lose frames. A
     * repeat may have this where the first try had not, so the digest leaves it out. */
    AUDIT_INSISTENT = 0x20,
};

/* For `introduce`: whichever node the flow ends at. */
#define INTRODUCE_END UINT8_MAX

struct audit {
    struct flow_key flow;
    uint8_t flags;
    uint32_t nonce;
    aodv_time wait;         /* for which the source waits for the report */
    aodv_time age;          /* of the oldest packet that it asks about */
    struct aodv_addr asker; /* the source's own address; a gateway asks for the hosts behind it */
    /* The hop, counted from 1, that is to swap credentials with the source, and go no further. */
    uint8_t introduce;
    struct path path; /* to follow, if any, in place of the data's */
    uint32_t search;  /* that found this path */
    uint32_t prints[MAX_PRINTS];
    size_t print_count;
    uint8_t credential[AODV_MAX_CREDENTIAL];
    size_t credential_size;
    struct aodv_prefix mesh; /* not on the wire */
};

bool audit_read(struct audit *audit, struct aodv_prefix mesh, const struct aodv_message *msg);
void audit_write(const struct audit *audit, struct aodv_message *msg);
/* Of all that relays pass on unchanged. */
uint64_t audit_digest(const struct aodv_message *msg);
/* How an audit names a packet. With the nonce in it, no one can prepare a packet that has the same.
 * `secret` is NULL, or the sampling secret for a print that only the destination can match.
 */
uint32_t print_of(const uint8_t *secret, uint32_t nonce, uint64_t fingerprint);
/* What stands for the digest of a setup in the report that its path has broken. */
#define BREAK_DIGEST(digest) (~(digest))
/* The first `count` prints. */
uint64_t all_prints(size_t count);
/* By which the two ends of a fast flow pick its samples. */
void sampling_secret(const uint8_t key[AODV_KEY_SIZE], uint8_t secret[AODV_KEY_SIZE]);

/* Reports. Each hop puts its entry before those that came from further on. */

/* The message's flags. No MAC covers them, and they are for the relays. */
enum {
    REPORT_COMPLETE = 0x80, /* it comes from the audit's end */
    REPORT_DOWN = 0x40,     /* the pinned path is broken */
};

enum {
    ENTRY_END = 0x01,     /* the audit ended here, as it should */
    ENTRY_NO_WAY = 0x02,  /* this hop cannot reach `next`, or has none */
    ENTRY_SILENT = 0x04,  /* `next` is not answering link checks */
    ENTRY_DROPPED = 0x08, /* some of the packets came in intact, and did not leave so */
    ENTRY_BLIND = 0x10,   /* this hop takes no samples, or has restarted since some were sent */
};

struct entry {
    uint8_t flags;
    struct aodv_addr next;
    double link_loss; /* toward `next`, as the link measures it */
    uint64_t has;     /* the packets that left this hop intact; at the end, those that arrived */
    const uint8_t *credential;
    size_t credential_size;
    /* Only as read: */
    size_t start, size; /* in the body, without the MAC */
    uint64_t mac;
};

/* What an entry's MAC covers, beside the entry and all that follows it. */
struct mac_input {
    uint8_t key[AODV_KEY_SIZE];
    uint64_t digest;
    unsigned position;
    struct aodv_addr previous;
    uint64_t fingerprints[MAX_PRINTS]; /* only those that the entry has */
};

/* Reads the entry at `*at`, and moves past it. */
bool entry_read(struct entry *entry, const struct body *body, size_t *at,
                const struct audit *audit);
bool entry_is_authentic(const struct entry *entry, const struct body *body,
                        const struct mac_input *input);
void entry_prepend(struct body *body, const struct entry *entry, const struct audit *audit,
                   const struct mac_input *input);
/* Whether what came back to the hop at this position leaves room for it and all before it. */
bool body_leaves_room(const struct body *body, const struct audit *audit, unsigned position);

/* Searches and offers */

/* What the source adds to the cost of paths. */
struct weights {
    uint32_t salt; /* which also names the search */
    uint32_t per_hop;
    struct weight {
        uint32_t name; /* see weight_name() */
        double cost;
    } items[MAX_WEIGHTS];
    size_t count;
};

/* Of the link between two nodes, either way; or of one node, if `b` is unset. */
uint32_t weight_name(uint32_t salt, struct aodv_addr a, struct aodv_addr b);
/* An offer repeats those of its search, since it may overtake that. */
void weights_read(struct weights *weights, const struct aodv_message *search);
void weights_write(const struct weights *weights, struct aodv_message *search);

/* The path from an offer's sender on, which is empty at the destination, and its links' cost. */
bool offer_read(const struct aodv_message *offer, struct aodv_prefix mesh, struct path *path,
                uint32_t *link_cost);
void offer_write(struct aodv_message *offer, struct aodv_prefix mesh, const struct path *path,
                 uint32_t link_cost);

#endif
