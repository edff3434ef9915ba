/*
 * Small things that several policies need.
 */
#ifndef AODVD_POLICY_LIB_COMMON_H
#define AODVD_POLICY_LIB_COMMON_H

#include <aodvd/policy.h>
#include <sys/param.h>

#define MINUTE (60 * AODV_SECOND)
#define HOUR (60 * MINUTE)
#define NO_ADDRESS ((struct aodv_addr){{0}})
#define OUT_OF_MEMORY "out of memory"

/* Bounds for tables with an entry for each neighbor, and for each destination. */
#define MAX_NEIGHBORS 1024
#define MAX_DESTINATIONS 4096

/* The middle of a row in an option table, for a field of the policy's `struct options`. */
#define INT_OPTION(field, min, max) AODV_OPTION_INT, offsetof(struct options, field), min, max
#define PERCENT_OPTION(field, min, max)                                                            \
    AODV_OPTION_PERCENT, offsetof(struct options, field), min, max
#define BOOL_OPTION(field) AODV_OPTION_BOOL, offsetof(struct options, field), 0, 1
#define CHOICE_OPTION(field) AODV_OPTION_CHOICE, offsetof(struct options, field), 0, 0
#define DURATION_OPTION(field)                                                                     \
    AODV_OPTION_DURATION, offsetof(struct options, field), AODV_MS, 24 * HOUR

/* Makes the table unless it is there from before a reload. */
#define ENSURE_TABLE(ctx, table, type, key, limit)                                                 \
    ((table) || ((table) = aodv_table_new(ctx, sizeof((type *)0)->key, sizeof(type), limit)))

/* The same, for entries that the policy leaves to expire. */
#define ENSURE_EXPIRING(ctx, table, type, key, limit, lifetime)                                    \
    (ENSURE_TABLE(ctx, table, type, key, limit) && (aodv_table_expire(table, lifetime), true))

/* Uniform, with both ends included. */
int64_t random_between(struct aodv_context *ctx, int64_t low, int64_t high);
/* Any address that a node of the mesh could have. */
struct aodv_addr random_host(struct aodv_context *ctx);
/* A mesh address that this node is not looking for and, if it can find one, has never heard of.
 * It may still belong to someone. Unset if there is none. */
struct aodv_addr unused_address(struct aodv_context *ctx);

/* A reply that comes from the very node that it is about needs no judging. */
bool is_secondhand_reply(const struct aodv_message *msg);
/* Whether a published policy judges this message. The papers exempt no reply. */
bool is_judged_reply(const struct aodv_context *ctx, const struct aodv_message *msg);
/* How far a reply's number is ahead of the best that this node knows or was asked for. The
 * papers compare with the table alone. */
int64_t seq_lead(struct aodv_context *ctx, const struct aodv_message *reply);
/* For a request whose destination is made up. It has the D flag, so that no honest relay answers if
 * the address is real after all; in the papers it looks like any other. */
uint8_t fake_request_flags(const struct aodv_context *ctx);
bool is_broadcast_request(const struct aodv_message *msg);
/* Starts the message that passes `received` on to the neighbor `to`. */
void relay_to(struct aodv_message *msg, const struct aodv_message *received, struct aodv_addr to);
/* Makes the RREP that this node is sending a broadcast of a type that the policy owns. */
void turn_into_flood(struct aodv_context *ctx, struct aodv_message *reply, uint8_t type);

/* A short list of addresses with no repeats, as extensions carry it. */
#define ADDR_LIST_SIZE 12
struct addr_list {
    struct aodv_addr addrs[ADDR_LIST_SIZE];
    size_t count;
};

bool addr_list_has(const struct addr_list *list, struct aodv_addr addr);
/* A full list stays as it is. */
void addr_list_add(struct addr_list *list, struct aodv_addr addr);
void addr_list_read(struct addr_list *list, const struct aodv_message *msg, uint8_t type);
void addr_list_write(const struct addr_list *list, struct aodv_message *msg, uint8_t type);
/* For extensions of one address. Reading gives an unset address if there is none. */
struct aodv_addr ext_addr(const struct aodv_message *msg, uint8_t type);
void ext_set_addr(struct aodv_message *msg, uint8_t type, struct aodv_addr addr);
bool ext_present(const struct aodv_message *msg, uint8_t type);
bool ext_u8(const struct aodv_message *msg, uint8_t type, uint8_t *value);
bool ext_u32(const struct aodv_message *msg, uint8_t type, uint32_t *value);
void ext_set_u32(struct aodv_message *msg, uint8_t type, uint32_t value);

/* Tells the operator that a neighbor's messages are refused. `what` completes "its messages". */
void note_wrong_keys(struct aodv_context *ctx, struct aodv_addr neighbor, const char *what);

#endif
