/*
 * The message and extension types of the built-in policies. docs/wire-format.md
 * gives their layouts.
 */
#ifndef AODVD_WIRE_NUMBERS_H
#define AODVD_WIRE_NUMBERS_H

enum {
    MSG_REVERSE_REQUEST = 32,
    MSG_OFFER = 33,
    MSG_RECEIPT_REQUEST = 34,
    MSG_RECEIPT = 35,
    MSG_FRESHNESS = 36,
    MSG_FLOODED_REPLY = 37,
};

/* These pass through relays. The engine has 101 and 102. */
enum {
    EXT_RECORD = 96,   /* on a reply */
    EXT_SEARCHER = 96, /* on an OFFER */
    EXT_CHECK_VERIFY = 97,
    EXT_VERIFY = 98,
    EXT_RECEIPT = 99,
    EXT_ACCUSATIONS = 100,
    EXT_AUTHOR_SIGNATURE = 103,
};

/* These last one hop. The engine has 104 and 107. */
enum {
    EXT_HASH = 105,
    EXT_BLACKLIST = 106,
    EXT_TICKET = 108,
    EXT_HMAC = 109,
    EXT_HOP_SIGNATURE = 110,
};

#endif
