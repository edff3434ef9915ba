/*
 * Every message and extension type that aodvd uses, beyond those in aodvd/policy.h.
 * docs/wire-format.md gives their layouts.
 *
 * A number that belongs to a policy is named by that policy alone. What others need to know of it
 * is in traits.c.
 */
#ifndef AODVD_WIRE_NUMBERS_H
#define AODVD_WIRE_NUMBERS_H

enum {
    MSG_REVERSE_REQUEST = 32, /* reverse */
    MSG_OFFER = 33,           /* verify */
    MSG_RECEIPT_REQUEST = 34, /* receipts */
    MSG_RECEIPT = 35,         /* receipts */
    MSG_FRESHNESS = 36,       /* hmac */
    MSG_FLOODED_REPLY = 37,   /* receipts */
    MSG_LINK_CHECK = 38,
    MSG_AUDIT = 39,       /* receipts */
    MSG_REPORT = 40,      /* receipts */
    MSG_PATH_SETUP = 41,  /* receipts */
    MSG_PATH_SEARCH = 42, /* receipts */
    MSG_PATH_OFFER = 43,  /* receipts */
    MSG_TRACE = 44,
    MSG_TRACE_WORD = 45,
    MSG_VOUCH = 46, /* verify */
};

/* Relays pass these on. */
enum {
    EXT_HELLO_INTERVAL = 1,
    /* As AODV-UU and Wireshark number it */
    EXT_HELLO_INTERVAL_ALIAS = 2,
    EXT_GATEWAY = 95,
    EXT_TRACE_WORD = 96,
    EXT_RECORD = 96,       /* bait */
    EXT_SEARCHER = 96,     /* verify */
    EXT_BODY = 96,         /* receipts */
    EXT_CHECK_VERIFY = 97, /* verify */
    EXT_VERIFY = 98,       /* verify */
    EXT_RECEIPT = 99,      /* receipts */
    EXT_ACCUSATIONS = 100, /* receipts */
    EXT_PREFIX_LENGTH = 102,
    EXT_AUTHOR_SIGNATURE = 103, /* sign */
};

/* These last one hop. */
enum {
    EXT_ACK = 104,
    EXT_HASH = 105,      /* hash-check */
    EXT_BLACKLIST = 106, /* share-blacklist */
    EXT_WAITED = 107,
    EXT_TICKET = 108,        /* sign */
    EXT_HMAC = 109,          /* hmac */
    EXT_HOP_SIGNATURE = 110, /* sign */
    /* Holds further extensions, with numbers of their own. */
    EXT_NESTED = 111,
};

/* Inside EXT_NESTED */
enum {
    NESTED_BEACON = 1,
    NESTED_LINK_REPORT = 2,
    NESTED_PADDING = 3,
    NESTED_COST = 4,
    NESTED_REROUTE = 5,
    NESTED_LINK_KEY = 6,     /* sign */
    NESTED_LINK_ADDRESS = 7, /* hmac */
    NESTED_PATH = 8,         /* receipts */
};

/* Seals are added in the order of their numbers, up to this one. Each covers those before it. */
#define EXT_LAST_SEAL EXT_HOP_SIGNATURE
/* A node that does not know an extension from here on drops the message (RFC 3561 9). */
#define EXT_FIRST_MANDATORY 128

#endif
