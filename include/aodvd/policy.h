/*
 * The policy interface of aodvd: all that a defense may see and do.
 *
 * A policy is a struct aodv_policy. Its hooks run on the engine's one thread
 * and must not block. A policy keeps no globals, does no I/O, and takes time
 * and chance from the functions below, so that one source runs in the daemon,
 * in the model tests and in ns-3. docs/plugins.md is the tutorial.
 *
 * Structs that the engine hands out by pointer may grow at the end, and so may
 * struct aodv_policy. A plugin that was built for an earlier ABI keeps working.
 */
#ifndef AODVD_POLICY_H
#define AODVD_POLICY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define AODV_POLICY_ABI 2
#define AODV_API __attribute__((visibility("default")))
#define AODV_PRINTF(string, first) __attribute__((format(printf, string, first)))

/* Time: microseconds on a monotonic clock, for instants and durations alike. */

typedef int64_t aodv_time;

#define AODV_MS ((aodv_time)1000)
#define AODV_SECOND ((aodv_time)1000000)
#define AODV_NEVER INT64_MAX

/* Addresses. The bytes are private; all zero means "no address". A node that routes both IPv4 and
 * IPv6 runs each policy twice, and each of the two sees one family only. */

struct aodv_addr {
    uint8_t bytes[16];
};

struct aodv_prefix {
    struct aodv_addr addr;
    uint8_t length;
};

struct aodv_addr_text {
    char text[48];
};

#define AODV_MAX_ADDR_SIZE 16 /* on the wire */
/* A printable form that lasts to the end of the calling expression. */
#define AODV_ADDR_TEXT(addr) (aodv_addr_format(addr).text)

AODV_API bool aodv_addr_equal(struct aodv_addr a, struct aodv_addr b);
AODV_API bool aodv_addr_is_set(struct aodv_addr addr);
AODV_API struct aodv_addr_text aodv_addr_format(struct aodv_addr addr);
AODV_API bool aodv_prefix_contains(struct aodv_prefix prefix, struct aodv_addr addr);

/* Its size on the wire: 4 or 16, and 4 if it is unset. */
AODV_API size_t aodv_addr_size(struct aodv_addr addr);
/* Unset if `size` is not that of an address. */
AODV_API struct aodv_addr aodv_addr_get(const uint8_t *wire, size_t size);
/* Writes its last `size` bytes, and returns their end. */
AODV_API uint8_t *aodv_addr_put(uint8_t *wire, size_t size, struct aodv_addr addr);

/* For IPv4 alone. A plugin of ABI 1 has only these, and so is not run for IPv6. */
#define AODV_ADDR_WIRE_SIZE 4
AODV_API struct aodv_addr aodv_addr_read(const uint8_t *wire);
AODV_API void aodv_addr_write(uint8_t *wire, struct aodv_addr addr);

/* Integers in network byte order. */
AODV_API uint32_t aodv_u32_read(const uint8_t *wire);
AODV_API void aodv_u32_write(uint8_t *wire, uint32_t value);

/* How far sequence number a is ahead of b; negative if behind (RFC 3561 6.1). */
AODV_API int32_t aodv_seq_ahead(uint32_t a, uint32_t b);

/* Messages */

enum { AODV_RREQ = 1, AODV_RREP = 2, AODV_RERR = 3, AODV_RREP_ACK = 4 };

/* What a message means to the engine, whatever its type on the wire. */
enum aodv_kind {
    AODV_KIND_OTHER,   /* nothing: it is for the policy that owns its type */
    AODV_KIND_REQUEST, /* origin looks for dest */
    AODV_KIND_REPLY,   /* a route to dest, on its way to origin */
    AODV_KIND_HELLO,
    AODV_KIND_ERROR,
    AODV_KIND_ACK,
};

enum {
    AODV_RREQ_GRATUITOUS = 0x20,
    AODV_RREQ_DEST_ONLY = 0x10,
    AODV_RREQ_UNKNOWN_SEQ = 0x08,
    AODV_RREP_ACK_REQUIRED = 0x40,
    AODV_RERR_NO_DELETE = 0x80,
    AODV_REPLY_PAST_ORIGIN = 0x80, /* on a flooded reply: the originator passes it on too */
};

/* A node that is sent a request with AODV_TRAIT_ONE_HOP passes on no reply for that originator
 * and destination for this long. So any reply that it does send in that time is a lie. */
#define AODV_TEST_SILENCE AODV_SECOND

/* An honest daemon may stall for this long, as when its disk or its CPU is busy, while its kernel
 * goes on forwarding. A shorter silence is no evidence against it. */
#define AODV_LONGEST_STALL (3 * AODV_SECOND)

#define AODV_MAX_DATAGRAM 2304
#define AODV_MAX_LINK_ADDRESS 8
#define AODV_MAX_EXTENSIONS 1024 /* bytes in one message */

/* On a request: a whole flood has brought its originator no trusted reply. */
enum { AODV_EXT_INSISTENT = 101 };

/* Extensions in this range last one hop. Relays pass all others on unchanged. */
#define AODV_EXT_PER_HOP_FIRST 104
#define AODV_EXT_PER_HOP_LAST 127

struct aodv_unreachable {
    struct aodv_addr dest;
    uint32_t seq;
};

/* One control message. Types that policies own have the fields of a RREQ. */
struct aodv_message {
    struct aodv_addr from; /* the sender; on output, set just before `seal` */
    struct aodv_addr to;   /* a neighbor, or unset for a broadcast */
    unsigned interface;    /* on output, 0 leaves the choice to the engine */
    uint8_t ttl;
    bool reliable;  /* on output: repeat this unicast until it is acknowledged */
    bool postponed; /* on input: it has come back from aodv_postpone() */

    enum aodv_kind kind;
    uint8_t type;
    uint8_t flags;
    uint8_t hops;
    uint8_t prefix_size; /* as in a RREP; see aodv_reply_prefix_length() */
    uint32_t id;
    uint32_t lifetime_ms;
    struct aodv_addr dest;
    struct aodv_addr origin;
    uint32_t dest_seq;
    uint32_t origin_seq;
    struct aodv_unreachable *unreachable; /* RERR; valid during the hook only */
    size_t unreachable_count;

    uint64_t reserved[4]; /* zero; policies allocate this struct, so it cannot grow */

    size_t extensions_size;
    uint8_t extensions[AODV_MAX_EXTENSIONS];
};

/* The value of an extension, or NULL. */
AODV_API const uint8_t *aodv_ext_get(const struct aodv_message *msg, uint8_t type, size_t *size);
/* Adds or replaces an extension of 1 to 255 bytes. False if it does not fit. */
AODV_API bool aodv_ext_set(struct aodv_message *msg, uint8_t type, const void *value, size_t size);
AODV_API void aodv_ext_remove(struct aodv_message *msg, uint8_t first_type, uint8_t last_type);
/* The same for nested extensions, which last one hop. They have numbers of their own, of which
 * plugins may take those from 128 on, and share 255 bytes. */
AODV_API const uint8_t *aodv_nested_get(const struct aodv_message *msg, uint8_t type, size_t *size);
AODV_API bool aodv_nested_set(struct aodv_message *msg, uint8_t type, const void *value,
                              size_t size);
/* Starts the broadcast that passes `received` on: one hop more, less all that lasts one hop. */
AODV_API void aodv_relay(struct aodv_message *msg, const struct aodv_message *received);
/* How much of its `dest` a reply offers a route to, where that lies outside the mesh prefix. */
AODV_API uint8_t aodv_reply_prefix_length(const struct aodv_message *reply);
/* The size of each address in it, which goes by those that it has. */
AODV_API size_t aodv_message_addr_size(const struct aodv_message *msg);
/* Writes the message as it goes on the wire and returns its size. */
AODV_API size_t aodv_encode(const struct aodv_message *msg, uint8_t wire[AODV_MAX_DATAGRAM]);

/* What a policy may know of a message without knowing which policy made it. These are the
 * message's own claims, and no proof. */
enum aodv_trait {
    /* No node passes it on, so its sender is its author. A RREQ is such a message if its
     * originator unicasts it with TTL 1 and the D flag. */
    AODV_TRAIT_ONE_HOP = 1 << 0,
    /* A reply of a kind that only the destination makes, and no relay from its table. */
    AODV_TRAIT_DESTINATIONS_WORD = 1 << 1,
    /* A request whose originator has a route, and wants one that goes another way. */
    AODV_TRAIT_REROUTE = 1 << 2,
    /* It has a seal that lets its receiver tell a recording from a new transmission. */
    AODV_TRAIT_REPLAY_PROOF = 1 << 3,
};

/* Gives traits to the messages that have this type and this extension; 0 matches any. */
struct aodv_trait_rule {
    unsigned traits; /* 0 ends a table */
    uint8_t type, extension;
};

/* Verdicts, from the mildest. The harshest that any policy gives stands. */
enum aodv_verdict {
    AODV_ACCEPT,
    /* For replies: set it aside, and use it only if the search finds nothing
     * better. Other kinds of message are accepted. */
    AODV_DOUBT,
    /* No later policy sees the message, and the engine forgets it. */
    AODV_DROP,
    /* In events alone: the policy has dropped the message, but has postponed it first. */
    AODV_WAIT,
};

/* Events. A policy gets them after the engine has finished the step that caused them. REPLY, AVOID,
 * PIN, NOTICE and WARNING are for the operator alone, and TRAFFIC and NEIGHBOR_SUSPECT for policies
 * alone. */

enum aodv_event_type {
    AODV_EVENT_ROUTE_UP,   /* a route to subject appeared or changed its next hop, via */
    AODV_EVENT_ROUTE_DOWN, /* text: why */
    AODV_EVENT_DISCOVERY_START,
    AODV_EVENT_DISCOVERY_FOUND,
    AODV_EVENT_DISCOVERY_FAILED,
    AODV_EVENT_REPLY, /* one policy's verdict on a reply to this node about subject */
    AODV_EVENT_NEIGHBOR_UP,
    AODV_EVENT_NEIGHBOR_LOST,
    AODV_EVENT_BLACKLIST_ADD,    /* text: the evidence */
    AODV_EVENT_BLACKLIST_REMOVE, /* duration: the period if it has run out, else 0 */
    AODV_EVENT_AVOID,            /* a policy steers traffic for subject around via */
    AODV_EVENT_TRAFFIC,          /* this node is sending data of its own to subject; repeats */
    AODV_EVENT_NOTICE,           /* text for the log */
    AODV_EVENT_WARNING,
    /* Since ABI 2 */
    /* Data from source to subject now goes to via; if that is unset, by the route. */
    AODV_EVENT_PIN,
    /* The link to subject has probably broken. Its routes look for another way; its pins do not. */
    AODV_EVENT_NEIGHBOR_SUSPECT,
};

struct aodv_event {
    enum aodv_event_type type;
    struct aodv_addr subject;
    struct aodv_addr via;
    unsigned hops;
    uint32_t seq;
    enum aodv_verdict verdict;
    aodv_time duration;
    const char *policy;         /* or NULL */
    const char *text;           /* or NULL */
    struct aodv_addr source;    /* of traffic: one of this node's addresses */
    struct aodv_prefix network; /* of a route: all that it covers */
};

/* Findings: what the operator should know of, for as long as it lasts. */

enum aodv_finding_kind {
    AODV_FINDING_AVOIDED, /* data is steered around the subject, or around a link of its */
    AODV_FINDING_LOSS,    /* this node's data for the subject is lost */
    AODV_FINDING_KEYS,    /* the subject's messages are refused for its keys */
    /* The engine's own */
    AODV_FINDING_PREFIX,      /* the subject's messages have addresses from outside the mesh */
    AODV_FINDING_UNREACHABLE, /* a discovery for the subject has failed */
    AODV_FINDING_GONE,        /* the subject was a neighbor */
};

struct aodv_finding {
    enum aodv_finding_kind kind;
    struct aodv_addr subject;
    aodv_time period;           /* how long it lasts; 0 withdraws it */
    struct aodv_addr near, far; /* the link at fault, if it is known */
};

/* Options: the keys of [policy.NAME]. */

enum aodv_option_type {
    AODV_OPTION_BOOL,     /* bool */
    AODV_OPTION_INT,      /* int64_t */
    AODV_OPTION_DURATION, /* aodv_time */
    AODV_OPTION_CHOICE,   /* int64_t: an index into choices */
    AODV_OPTION_PERCENT,  /* int64_t, which may be written with a percent sign. Since ABI 2 */
};

struct aodv_option {
    const char *name; /* NULL ends a table */
    enum aodv_option_type type;
    size_t offset; /* in the options struct */
    int64_t min, max;
    const char *fallback; /* the default, as a user would write it */
    const char *help;
    const char *const *choices; /* NULL-terminated */
};

/* The policy */

struct aodv_context; /* one policy on one node */

/* A message type that a policy owns: AODV_KIND_OTHER, or AODV_KIND_REPLY for a flooded reply. */
struct aodv_message_type {
    uint8_t type; /* 0 ends a table */
    enum aodv_kind kind;
};

/* Policies receive in this order, and send in the reverse. Within a stage they go by name, unless
 * `after` says otherwise. */
enum aodv_stage { AODV_STAGE_GUARD = -1, AODV_STAGE_JUDGE = 0, AODV_STAGE_TRANSPORT = 1 };

typedef void aodv_counter_fn(void *sink, const char *name, int64_t value);

#define AODV_KEY_SIZE 16
#define AODV_MAX_CREDENTIAL 242

/* How a policy that knows identities gives the others a key for each pair of nodes. They call it
 * through the functions of the same names, below. */
struct aodv_keying {
    bool (*keys_required)(struct aodv_context *ctx);
    size_t (*credential)(struct aodv_context *ctx, uint8_t credential[AODV_MAX_CREDENTIAL]);
    void (*take_credential)(struct aodv_context *ctx, const uint8_t *credential, size_t size);
    bool (*shared_key)(struct aodv_context *ctx, struct aodv_addr peer, struct aodv_addr speaks_for,
                       uint8_t key[AODV_KEY_SIZE]);
    bool (*speaks_for)(struct aodv_context *ctx, struct aodv_addr addr);
};

/* Every hook is optional. */
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the order of its fields is the ABI
struct aodv_policy {
    unsigned abi; /* AODV_POLICY_ABI */
    const char *name;
    const char *summary;
    enum aodv_stage stage;
    const char *const *conflicts; /* pairs of a policy's name and the reason; then NULL */
    const struct aodv_message_type *messages;
    const struct aodv_option *options;
    size_t options_size;
    size_t state_size; /* zeroed at the start, and kept over a reload */

    /* At the start and after each reload. Returns NULL, or why the policy cannot run.
     * To check a config, this and `stop` also run on a scratch state. */
    const char *(*configure)(struct aodv_context *ctx);
    /* Frees what the policy allocated; also called after a failed configure. */
    void (*stop)(struct aodv_context *ctx);

    /* Input passes every policy's `unseal`, then every `admit`, before the engine
     * believes that the sender exists. `unseal` checks what `seal` added; `admit`
     * is the first place where the message may change the policy's state. */
    bool (*unseal)(struct aodv_context *ctx, const struct aodv_message *msg);
    bool (*admit)(struct aodv_context *ctx, const struct aodv_message *msg);
    /* Judges a message, and may amend it. */
    enum aodv_verdict (*receive)(struct aodv_context *ctx, struct aodv_message *msg);

    /* Amends an outgoing message; false withholds it. `relayed` is the message as
     * it was received if this node is passing it on, else NULL. */
    bool (*send)(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed);
    /* The last word on each transmission, in receiving order. */
    void (*seal)(struct aodv_context *ctx, struct aodv_message *msg);

    /* Sees each data packet that the node sends or forwards; false drops it. With
     * this hook all data passes through the daemon, which is far slower. */
    bool (*packet)(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest);

    void (*event)(struct aodv_context *ctx, const struct aodv_event *event);
    void (*timer)(struct aodv_context *ctx);
    void (*status)(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink);

    /* Since ABI 2 */

    const char *const *after; /* policies that must come before this one, if they run; then NULL */
    const struct aodv_trait_rule *traits; /* of its own messages and extensions */
    /* Amends the reply with which this node, as the destination, answers a request. `send` follows.
     */
    void (*answer)(struct aodv_context *ctx, struct aodv_message *reply,
                   const struct aodv_message *request);
    /* Amends each transmission, acknowledgments and repeats too, before any policy seals it. */
    void (*prepare)(struct aodv_context *ctx, struct aodv_message *msg);
    /* Routes minimize link cost, not hop count, unless the config says otherwise. */
    bool wants_link_cost;
    /* It tests the replies that it doubts, so searches wait longer before they take one. */
    bool tests_replies;
    /* It calls aodv_flow_samples(). Hosts take fingerprints only for such a policy. */
    bool wants_samples;
    const struct aodv_keying *keying;
    /* Like `packet`, but is given the IP packet, and may change its bytes. It is for adversaries.
     */
    bool (*forward)(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest,
                    uint8_t *packet, size_t size);
};

/* A shared object defines this symbol. */
AODV_API extern const struct aodv_policy aodv_plugin;

/* What a policy may ask */

struct aodv_self {
    struct aodv_addr addr; /* unset while the node has no interface */
    struct aodv_prefix mesh;
    uint32_t seq;
    double speed;       /* meters per second */
    aodv_time hop_time; /* the engine's estimate for one hop, one way */
    unsigned diameter;  /* NET_DIAMETER */
    bool takes_samples; /* its host can take fingerprints of data */
    /* Its host may count several packets as one, so that its counts prove nothing. */
    bool miscounts;
    size_t addr_size; /* of this family, on the wire */
    /* Published defenses are to run as their papers have them. A doubt then drops the reply. */
    bool literal;
};

struct aodv_route {
    struct aodv_addr dest;
    struct aodv_addr next_hop;
    unsigned hops;
    bool valid;
    bool in_use;  /* it is valid and carries data */
    bool doubted; /* it rests on a doubted reply */
    bool has_seq;
    uint32_t seq; /* the last number that was not doubted */
};

struct aodv_neighbor {
    struct aodv_addr addr;
    aodv_time patience; /* a generous bound on the time that it takes to answer */
    unsigned checks;    /* recent transmissions that asked for an acknowledgment */
    unsigned checks_lost;
    /* The least time between routine exchanges on this link. It is next to nothing where airtime
     * is plentiful, and many seconds on a slow radio. */
    aodv_time thrift;
    bool silent;   /* it has left a link check unanswered, and may be stalled or gone */
    uint32_t cost; /* 100 for a link that is fast and loses nothing */
    double loss;   /* of data frames, from 0 to 1, by the link's own measurements */
    bool retries;  /* its radio repeats lost frames, as 802.11 does, and counts its failures */
};

/*
 * One data packet, as this node saw it on a mesh interface. The fingerprint covers all that no
 * relay may change, so it is the same on every node while the packet is intact.
 *
 * Hosts keep a sample of every packet of a flow of up to a few hundred a second. Of a faster flow
 * they keep those that a hash of the packet picks, so that they agree on which.
 */
struct aodv_sample {
    uint64_t fingerprint;
    aodv_time at;  /* when the engine read it; no two of a flow have the same */
    uint16_t size; /* of the IP packet */
    uint16_t port; /* the lower of its two, or 0 */
    uint8_t protocol, ttl;
    uint8_t flags;
};

enum {
    AODV_SAMPLE_SENT = 1 << 0, /* it left this node; else it arrived */
    /* On one that was sent: every node that it reaches keeps a sample too. */
    AODV_SAMPLE_KEPT_BY_ALL = 1 << 1,
    /* The same, of a node that has the secret from aodv_flow_secret(). */
    AODV_SAMPLE_KEPT_BY_SECRET = 1 << 2,
};

/* A run of requests from one originator for one destination, as this node sent or relayed it. */
struct aodv_search {
    aodv_time first, previous, last; /* when requests went out */
    bool dest_only;                  /* the last had the D flag */
    bool has_seq;
    uint32_t seq; /* the number that it asked for */
};

AODV_API void *aodv_state(struct aodv_context *ctx);
AODV_API const void *aodv_options(const struct aodv_context *ctx);
AODV_API aodv_time aodv_now(const struct aodv_context *ctx);
AODV_API const struct aodv_self *aodv_self(const struct aodv_context *ctx);
/* How long to wait for a message to cross this many hops and come back, by the engine's
 * measurements; but no less than `at_least`. Take every wait for another node from here. */
AODV_API aodv_time aodv_wait(const struct aodv_context *ctx, aodv_time at_least, unsigned hops);
/* Whether the node answers for an address: one of its own, or one in a network that it announces.
 */
AODV_API bool aodv_owns(const struct aodv_context *ctx, struct aodv_addr addr);
/* Unpredictable in the daemon, seeded in tests. */
AODV_API void aodv_random(struct aodv_context *ctx, void *bytes, size_t size);
/* The content of the index-th file given for a key of [keys], or NULL. */
AODV_API const uint8_t *aodv_secret(const struct aodv_context *ctx, const char *name, size_t index,
                                    size_t *size);

/* These return NULL for what the engine does not know, and for a neighbor that is lost or one-way.
 * A result lasts until the next call of the same function, or of one that sends. */
AODV_API const struct aodv_route *aodv_route(struct aodv_context *ctx, struct aodv_addr dest);
AODV_API const struct aodv_neighbor *aodv_neighbor(struct aodv_context *ctx, struct aodv_addr addr);
AODV_API const struct aodv_search *aodv_search(struct aodv_context *ctx, struct aodv_addr origin,
                                               struct aodv_addr dest);
/* A set of enum aodv_trait. */
AODV_API unsigned aodv_traits(const struct aodv_context *ctx, const struct aodv_message *msg);
/* Whether the engine has handled a copy of this request or flooded reply already. */
AODV_API bool aodv_seen(struct aodv_context *ctx, const struct aodv_message *msg);
/* Packets of a flow that this node has sent, forwarded or received so far. */
AODV_API uint64_t aodv_flow_packets(struct aodv_context *ctx, struct aodv_addr source,
                                    struct aodv_addr dest);
/* The recent samples of a flow, oldest first: at least its last 128 packets' and, unless it is very
 * fast, those of the last 6 s. They last until the next call of this, or of a function that sends.
 */
AODV_API const struct aodv_sample *aodv_flow_samples(struct aodv_context *ctx,
                                                     struct aodv_addr source, struct aodv_addr dest,
                                                     size_t *count);
/* The neighbor that a flow is pinned to; unset if it goes by the route. */
AODV_API struct aodv_addr aodv_pinned(struct aodv_context *ctx, struct aodv_addr source,
                                      struct aodv_addr dest);
/* The link-layer address of one of this node's interfaces, and its size; 0 if it has none. */
AODV_API size_t aodv_link_address(const struct aodv_context *ctx, unsigned interface,
                                  uint8_t address[AODV_MAX_LINK_ADDRESS]);
/* SipHash: a MAC of 64 bits under a secret key, and a plain hash under a known one. */
AODV_API uint64_t aodv_hash(const uint8_t key[AODV_KEY_SIZE], const void *bytes, size_t size);

/* Whether all nodes of the mesh must have identities, so that any two can share a key. */
AODV_API bool aodv_keys_required(struct aodv_context *ctx);
/* What another node needs in order to share a key with this one, and its size; 0 if there is no
 * identity. It is public, and cannot be forged. */
AODV_API size_t aodv_credential(struct aodv_context *ctx, uint8_t credential[AODV_MAX_CREDENTIAL]);
AODV_API void aodv_take_credential(struct aodv_context *ctx, const uint8_t *credential,
                                   size_t size);
/* The key that only this node and `peer` have. False without that node's credential, or if that
 * does not cover `speaks_for`: the peer's own address, or one in a network that it may announce. */
AODV_API bool aodv_shared_key(struct aodv_context *ctx, struct aodv_addr peer,
                              struct aodv_addr speaks_for, uint8_t key[AODV_KEY_SIZE]);

/* Whether this node's identity, if it needs one, covers an address that it owns. */
AODV_API bool aodv_speaks_for(struct aodv_context *ctx, struct aodv_addr addr);

/* Lists up to `max` nodes that policies here have blacklisted; returns how many. */
AODV_API size_t aodv_convicted(struct aodv_context *ctx, struct aodv_addr *addrs, size_t max);

/* What a policy may do. From `send` and `seal`, do not refresh, convict or bar. */

/* Starts a message from this node with a fresh ID, and TTL 1. A RREQ raises the node's number. */
AODV_API void aodv_compose(struct aodv_context *ctx, struct aodv_message *msg, uint8_t type);
/* Sends through every policy's `send` hook, the caller's too. `relayed` is as for that hook. */
AODV_API void aodv_send(struct aodv_context *ctx, const struct aodv_message *msg,
                        const struct aodv_message *relayed);
/* Has a message that the policy held back received anew, from `unseal` on, after this hook. */
AODV_API void aodv_redeliver(struct aodv_context *ctx, const struct aodv_message *msg);
/* The same, and the message then says that it has waited this much longer. A node that has just
 * rebooted must know how old a request or reply is. Since ABI 2. */
AODV_API void aodv_redeliver_after(struct aodv_context *ctx, const struct aodv_message *msg,
                                   aodv_time held);
/* From `receive`, which then drops the message: has this policy and those after it judge it again
 * after `delay`, at most NET_TRAVERSAL_TIME. The message is lost if it is a RERR, if it has been
 * postponed before, or if too many wait. */
AODV_API void aodv_postpone(struct aodv_context *ctx, const struct aodv_message *msg,
                            aodv_time delay);
/* Ends this policy's doubt about a neighbor's replies for dest, or for all if dest is unset. */
AODV_API void aodv_settle(struct aodv_context *ctx, struct aodv_addr neighbor,
                          struct aodv_addr dest, enum aodv_verdict verdict);
/* Sends one network-wide request for a fresher route. A valid one stays in use meanwhile. */
AODV_API void aodv_refresh(struct aodv_context *ctx, struct aodv_addr dest);
/* Sends one flow to a neighbor whatever the route says, until the link is lost or the flow has been
 * idle for a while. With `next_hop` unset, ends that. The policy must see to it that pins make no
 * loop. False if there is no such neighbor, or no room. */
AODV_API bool aodv_pin(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest,
                       struct aodv_addr next_hop);
/* Has this node also keep the samples of a fast flow that this secret picks. Relays do not know it,
 * and so cannot tell which packets are watched. It lasts while the flow does. */
AODV_API void aodv_flow_secret(struct aodv_context *ctx, struct aodv_addr source,
                               struct aodv_addr dest, const uint8_t secret[AODV_KEY_SIZE]);
/* Has frames for a neighbor go to this link-layer address, whatever ARP says. Size 0 ends that. */
AODV_API void aodv_fix_link_address(struct aodv_context *ctx, struct aodv_addr neighbor,
                                    unsigned interface, const uint8_t *address, size_t size);
/* Tells the engine how long a neighbor took over an exchange of the policy's own. */
AODV_API void aodv_note_round_trip(struct aodv_context *ctx, aodv_time took);
/* Keeps a discovery from sending its next request, or taking a doubted reply, for a while. */
AODV_API void aodv_discovery_wait(struct aodv_context *ctx, struct aodv_addr dest, aodv_time wait);
/* Ignores a neighbor and treats its link as broken. The period doubles for repeat offenders. */
AODV_API void aodv_convict(struct aodv_context *ctx, struct aodv_addr neighbor, aodv_time period,
                           const char *evidence, ...) AODV_PRINTF(4, 5);
/* The papers' blacklist: ignores a node's replies, and nothing else of it. Each further reply
 * starts the period again, which may be AODV_NEVER. Since ABI 2. */
AODV_API void aodv_bar_replies(struct aodv_context *ctx, struct aodv_addr node, aodv_time period,
                               const char *evidence);
/* Gives a verdict its reason, for `aodvctl discover` and `monitor`, and returns it. */
AODV_API enum aodv_verdict aodv_because(struct aodv_context *ctx, enum aodv_verdict verdict,
                                        const char *reason, ...) AODV_PRINTF(3, 4);
/* Tells the operator that the policy steers traffic for dest around a neighbor. */
AODV_API void aodv_report_avoiding(struct aodv_context *ctx, struct aodv_addr neighbor,
                                   struct aodv_addr dest, aodv_time period, const char *reason);
/* For `aodvctl health`, `avoided` and `trace`. It replaces the finding of this kind and subject. */
AODV_API void aodv_note_finding(struct aodv_context *ctx, const struct aodv_finding *finding,
                                const char *text);
/* For `aodvctl routes`: the share of this node's recent data for `dest` that did not arrive. */
AODV_API void aodv_note_loss(struct aodv_context *ctx, struct aodv_addr dest, double share);
/* Writes to the log, which limits the rate. */
AODV_API void aodv_log(struct aodv_context *ctx, const char *text, ...) AODV_PRINTF(2, 3);
/* Has `timer` called no later than `when`. */
AODV_API void aodv_wake(struct aodv_context *ctx, aodv_time when);

/*
 * Bounded hash tables. An entry is a struct that begins with its key, which has
 * no padding. A full table drops the entry that was least recently put.
 */

struct aodv_table;

/* The table is freed with the policy. NULL if memory runs out, here and in aodv_table_put. */
AODV_API struct aodv_table *aodv_table_new(struct aodv_context *ctx, size_t key_size,
                                           size_t entry_size, size_t limit);
/* Lets the engine drop, between hooks, any entry that has not been put for this long. */
AODV_API void aodv_table_expire(struct aodv_table *table, aodv_time lifetime);
AODV_API void *aodv_table_get(const struct aodv_table *table, const void *key);
/* Finds the entry, or adds a zeroed one. */
AODV_API void *aodv_table_put(struct aodv_table *table, const void *key);
AODV_API void aodv_table_delete(struct aodv_table *table, void *entry);
/* Walks from the oldest entry (pass NULL) to the newest. */
AODV_API void *aodv_table_next(const struct aodv_table *table, const void *entry);

/* The body may delete the current entry. */
#define AODV_TABLE_FOREACH(type, entry, table)                                                     \
    for (type * (entry) = aodv_table_next(table, NULL), *following;                                \
         (entry) && (following = aodv_table_next(table, entry), true); (entry) = following)

#ifdef __cplusplus
}
#endif

#endif
