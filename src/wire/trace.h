/*
 * What one node says in answer to a trace. docs/wire-format.md has the layout.
 */
#ifndef AODVD_WIRE_TRACE_H
#define AODVD_WIRE_TRACE_H

#include <aodvd/policy.h>

/* The flags of a trace message. */
enum trace_round {
    TRACE_FOLLOW = 0,  /* it goes the way of the asker's data, and each hop answers */
    TRACE_WAKE = 0x80, /* it is flooded, and each node checks its links */
    TRACE_POLL = 0x40, /* it is flooded some time after that, and each node answers */
};

/* From the least telling. */
enum trace_fault { TRACE_SILENT, TRACE_BLACKLISTED, TRACE_ONE_WAY, TRACE_KEYS, TRACE_FAULTS };

#define MAX_TRACE_CLUES 6

struct trace_word {
    uint32_t nonce;
    struct aodv_addr node, previous; /* the speaker, and the neighbor that the trace came from */
    struct aodv_addr next;           /* for the asker's data; unset if there is none */
    bool is_end;                     /* the speaker is the destination, or a gateway to it */
    bool has_count;
    uint32_t packets; /* of the asker's for the destination, that have left it or have arrived */
    uint32_t cost;    /* of the link to `next` */
    double loss;      /* of that link's own checks */

    /* Neighbors that it cannot use, the most telling first. */
    struct trace_clue {
        struct aodv_addr neighbor;
        enum trace_fault fault;
        bool was_the_way; /* to the destination, or is the destination */
    } clues[MAX_TRACE_CLUES];
    size_t clue_count;
};

/* Sets all of a message that depends on the word. */
void trace_word_write(const struct trace_word *word, struct aodv_message *msg);
bool trace_word_read(struct trace_word *word, const struct aodv_message *msg);
/* The greater, the likelier that a route ends there. */
int trace_clue_rank(struct trace_clue clue);

#endif
