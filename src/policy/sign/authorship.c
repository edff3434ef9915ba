#include "policy/sign/authorship.h"

#include "wire/numbers.h"

#include <string.h>

#define FIXED_SIZE offsetof(struct authorship, certificate)

_Static_assert(FIXED_SIZE == 2 + LINK_SIZE + INDEX_SIZE + 4 + TICKET_SIZE + SIGNATURE_SIZE,
               "no padding");
_Static_assert(FIXED_SIZE + MAX_CERTIFICATE_SIZE <= UINT8_MAX, "it fits one extension");

struct aodv_addr author_of(const struct aodv_message *msg)
{
    return msg->kind == AODV_KIND_REPLY ? msg->dest : msg->origin;
}

bool is_advert(const struct aodv_message *msg)
{
    return msg->kind == AODV_KIND_REQUEST || msg->kind == AODV_KIND_REPLY;
}

uint32_t author_seq(const struct aodv_message *msg)
{
    return msg->kind == AODV_KIND_REPLY ? msg->dest_seq : msg->origin_seq;
}

bool authorship_read(struct authorship *authorship, const struct aodv_message *msg)
{
    size_t size;
    const uint8_t *value = aodv_ext_get(msg, EXT_AUTHOR_SIGNATURE, &size);

    if (size < FIXED_SIZE || size > FIXED_SIZE + MAX_CERTIFICATE_SIZE)
        return false;
    memcpy(authorship, value, size);
    authorship->certificate_size = size - FIXED_SIZE;
    return true;
}

bool authorship_write(const struct authorship *authorship, struct aodv_message *msg)
{
    return aodv_ext_set(msg, EXT_AUTHOR_SIGNATURE, authorship,
                        FIXED_SIZE + authorship->certificate_size);
}

bool authorship_describe(struct transcript *transcript, const struct authorship *authorship,
                         const struct aodv_message *msg)
{
    struct aodv_message fixed = *msg;
    struct authorship end = *authorship;

    if (!authorship_advance(&end, end.length))
        return false;
    fixed.hops = 0;
    /* Relays raise the number that a request asks for (RFC 3561 6.5): see sequence.c. */
    if (msg->kind == AODV_KIND_REQUEST) {
        fixed.dest_seq = 0;
        fixed.flags &= (uint8_t) ~(AODV_RREQ_UNKNOWN_SEQ | AODV_RREQ_DEST_ONLY);
    }
    if (msg->type == AODV_RREP)
        fixed.flags = 0;
    aodv_ext_remove(&fixed, EXT_AUTHOR_SIGNATURE, EXT_AUTHOR_SIGNATURE);
    aodv_ext_remove(&fixed, AODV_EXT_PER_HOP_FIRST, AODV_EXT_PER_HOP_LAST);
    transcript_begin(transcript, "aodvd author");
    transcript_add(transcript, &authorship->length, 1);
    transcript_add(transcript, end.link, LINK_SIZE);
    transcript_add(transcript, authorship->index, INDEX_SIZE);
    transcript_add(transcript, authorship->counter, sizeof authorship->counter);
    transcript_add(transcript, authorship->ticket, TICKET_SIZE);
    transcript_add_message(transcript, &fixed);
    return true;
}

bool authorship_advance(struct authorship *authorship, unsigned position)
{
    if (position < authorship->position || position > authorship->length)
        return false;
    for (; authorship->position < position; authorship->position++)
        if (!crypto_digest(authorship->link, LINK_SIZE, authorship->link, LINK_SIZE))
            return false;
    return true;
}

bool authorship_sign(struct authorship *authorship, signer *key, struct aodv_message *msg)
{
    struct transcript transcript;

    return authorship_describe(&transcript, authorship, msg) &&
           signer_sign(key, &transcript, authorship->signature) &&
           authorship_write(authorship, msg);
}
