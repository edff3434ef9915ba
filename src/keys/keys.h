/*
 * Mesh keys, identities and revocation lists, for the policies and for aodvctl.
 *
 * authority.c  Certificates and revocation lists: making and checking them.
 * files.c      The text of the key files. No I/O.
 *
 * A function that returns text returns NULL, or what is wrong. That never quotes a file, and may
 * lie in `why`.
 *
 * A certificate on the wire:
 *
 *   Size    Field
 *   1       Version: 1
 *   1       Number of networks, up to 8
 *   4       Address
 *   4       Serial
 *   32      Public key
 *   5 each  The networks that the node may announce: address and prefix length
 *   64      The authority's signature
 *
 * Version 2 has an IPv6 address of 16 bytes. Each of its networks is a prefix length, and then the
 * bytes that this covers.
 */
#ifndef AODVD_KEYS_KEYS_H
#define AODVD_KEYS_KEYS_H

#include "keys/crypto.h"

enum {
    MAX_MESH_KEYS = 4,
    MAX_ANNOUNCED = 8,
    MAX_REVOKED = 4096,
    /* An IPv4 certificate with all its networks. One for IPv6 has room for 28 bytes of them. */
    MAX_CERTIFICATE_SIZE = 146,
};

/* The authority's word that a key speaks for an address, and may announce these networks. A
 * further address of the node is a network of one. All are of one family. */
struct certificate {
    struct aodv_addr addr;
    uint32_t serial;
    uint8_t public_key[KEY_SIZE];
    struct aodv_prefix announced[MAX_ANNOUNCED];
    size_t announced_count;
    uint8_t signature[SIGNATURE_SIZE];
};

struct identity {
    struct certificate certificate;
    /* For the other family, with the same key and serial. Its address is unset if there is none. */
    struct certificate other;
    uint8_t private_key[KEY_SIZE];
    uint8_t authority[KEY_SIZE]; /* its public key */
    uint8_t mesh_key[KEY_SIZE];
};

struct revocations {
    uint32_t serials[MAX_REVOKED];
    size_t count;
    uint8_t signature[SIGNATURE_SIZE];
};

bool certificate_fits(const struct certificate *certificate);
size_t certificate_encode(const struct certificate *certificate,
                          uint8_t wire[MAX_CERTIFICATE_SIZE]);
bool certificate_decode(struct certificate *certificate, const uint8_t *wire, size_t size);
enum signature_check certificate_check(const struct certificate *certificate,
                                       const uint8_t authority[KEY_SIZE]);
/* Makes `certificate` the one for addresses of this size. False if there is none. */
bool identity_choose(struct identity *identity, size_t addr_size);
/* Completes an identity that has its address, serial, networks, private key and mesh key. */
bool identity_certify(struct identity *identity, const uint8_t authority_private[KEY_SIZE]);

bool revocations_sign(struct revocations *list, const uint8_t authority_private[KEY_SIZE]);
bool revocations_are_genuine(const struct revocations *list, const uint8_t authority[KEY_SIZE]);
bool revocations_have(const struct revocations *list, uint32_t serial);

struct key_problem {
    char text[96];
};

struct key_text {
    size_t size;
    char text[20 * MAX_REVOKED];
};

void mesh_key_format(struct key_text *out, const uint8_t key[KEY_SIZE]);
void authority_format(struct key_text *out, const uint8_t private_key[KEY_SIZE]);
/* The authority's record of an identity: only its certificates. */
void record_format(struct key_text *out, const struct identity *identity);
void identity_format(struct key_text *out, const struct identity *identity);
void revocations_format(struct key_text *out, const struct revocations *list);

/* By its first line. */
bool key_file_is(const char *kind, const void *text, size_t size);
const char *mesh_key_parse(uint8_t key[KEY_SIZE], const void *text, size_t size,
                           struct key_problem *why);
const char *authority_parse(uint8_t private_key[KEY_SIZE], const void *text, size_t size,
                            struct key_problem *why);
const char *record_parse(struct identity *identity, const void *text, size_t size,
                         struct key_problem *why);
/* These two also check the signatures; of a list, unless `authority` is NULL. */
const char *identity_parse(struct identity *identity, const void *text, size_t size,
                           struct key_problem *why);
const char *revocations_parse(struct revocations *list, const uint8_t authority[KEY_SIZE],
                              const void *text, size_t size, struct key_problem *why);

#endif
