#include "wire/trace.h"

#include "wire/numbers.h"

#include <sys/param.h>

#define SHARE_STEPS 200
#define HEAD_SIZE 5 /* the cost and the loss */

enum { IS_END = 0x80, HAS_COUNT = 0x40 };
enum { WAS_THE_WAY = 0x80 };

void trace_word_write(const struct trace_word *word, struct aodv_message *msg)
{
    uint8_t value[HEAD_SIZE + (2 + MAX_TRACE_CLUES) * (1 + AODV_MAX_ADDR_SIZE)];
    size_t each = aodv_addr_size(word->node);

    msg->origin = word->node;
    msg->flags = (word->is_end ? IS_END : 0) | (word->has_count ? HAS_COUNT : 0);
    msg->dest_seq = word->nonce;
    msg->origin_seq = word->packets;
    aodv_u32_write(value, word->cost);
    value[4] = (uint8_t)(word->loss * SHARE_STEPS + 0.5);

    uint8_t *at =
        aodv_addr_put(aodv_addr_put(value + HEAD_SIZE, each, word->previous), each, word->next);
    for (const struct trace_clue *clue = word->clues; clue < word->clues + word->clue_count;
         clue++) {
        *at = (uint8_t)(clue->fault | (clue->was_the_way ? WAS_THE_WAY : 0));
        at = aodv_addr_put(at + 1, each, clue->neighbor);
    }
    aodv_ext_set(msg, EXT_TRACE_WORD, value, (size_t)(at - value));
}

bool trace_word_read(struct trace_word *word, const struct aodv_message *msg)
{
    size_t size, each = aodv_message_addr_size(msg), at = HEAD_SIZE + 2 * each;
    const uint8_t *value = aodv_ext_get(msg, EXT_TRACE_WORD, &size);

    if (size < at)
        return false;
    *word = (struct trace_word){
        .nonce = msg->dest_seq,
        .node = msg->origin,
        .previous = aodv_addr_get(value + HEAD_SIZE, each),
        .next = aodv_addr_get(value + HEAD_SIZE + each, each),
        .is_end = msg->flags & IS_END,
        .has_count = msg->flags & HAS_COUNT,
        .packets = msg->origin_seq,
        .cost = aodv_u32_read(value),
        .loss = (double)MIN(value[4], SHARE_STEPS) / SHARE_STEPS,
    };
    for (; at + 1 + each <= size && word->clue_count < MAX_TRACE_CLUES; at += 1 + each)
        if ((value[at] & ~WAS_THE_WAY) < TRACE_FAULTS)
            word->clues[word->clue_count++] =
                (struct trace_clue){aodv_addr_get(value + at + 1, each), value[at] & ~WAS_THE_WAY,
                                    value[at] & WAS_THE_WAY};
    return true;
}

int trace_clue_rank(struct trace_clue clue)
{
    return (int)clue.fault + (clue.was_the_way ? TRACE_FAULTS : 0);
}
