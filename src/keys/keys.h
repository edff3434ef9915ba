/*
 * Mesh keys, identities and revocation lists, for the policies and for aodvctl.
 *
 * authority.c  Certificates and revocation lists: making and checking them.
 * files.c      The text of the key files, as docs/security.md gives it. No I/O.
 *
 * A function that returns text returns NULL, or what is wrong. That never quotes a file.
 */
#ifndef AODVD_KEYS_KEYS_H
#define AODVD_KEYS_KEYS_H

#include "keys/crypto.h"

enum {
    MAX_MESH_KEYS = 4,
    MAX_ANNOUNCED = 8,
    MAX_REVOKED = 4096,
    MAX_CERTIFICATE_SIZE = 2 + AODV_ADDR_WIRE_SIZE + 4 + KEY_SIZE +
                           MAX_ANNOUNCED * (AODV_ADDR_WIRE_SIZE + 1) + SIGNATURE_SIZE,
};

/* The authority's word that a key speaks for an address, and may announce these networks. */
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
    uint8_t private_key[KEY_SIZE];
    uint8_t authority[KEY_SIZE]; /* its public key */
    uint8_t mesh_key[KEY_SIZE];
};

struct revocations {
    uint32_t serials[MAX_REVOKED];
    size_t count;
    uint8_t signature[SIGNATURE_SIZE];
};

size_t certificate_encode(const struct certificate *certificate,
                          uint8_t wire[MAX_CERTIFICATE_SIZE]);
bool certificate_decode(struct certificate *certificate, const uint8_t *wire, size_t size);
enum signature_check certificate_check(const struct certificate *certificate,
                                       const uint8_t authority[KEY_SIZE]);
/* Completes an identity that has its address, serial, networks, private key and mesh key. */
bool identity_certify(struct identity *identity, const uint8_t authority_private[KEY_SIZE]);

bool revocations_sign(struct revocations *list, const uint8_t authority_private[KEY_SIZE]);
bool revocations_are_genuine(const struct revocations *list, const uint8_t authority[KEY_SIZE]);
bool revocations_have(const struct revocations *list, uint32_t serial);

struct key_text {
    size_t size;
    char text[20 * MAX_REVOKED];
};

void mesh_key_format(struct key_text *out, const uint8_t key[KEY_SIZE]);
void authority_format(struct key_text *out, const uint8_t private_key[KEY_SIZE]);
void certificate_format(struct key_text *out, const struct certificate *certificate);
void identity_format(struct key_text *out, const struct identity *identity);
void revocations_format(struct key_text *out, const struct revocations *list);

const char *mesh_key_parse(uint8_t key[KEY_SIZE], const void *text, size_t size);
const char *authority_parse(uint8_t private_key[KEY_SIZE], const void *text, size_t size);
const char *certificate_parse(struct certificate *certificate, const void *text, size_t size);
/* These two also check the signature. */
const char *identity_parse(struct identity *identity, const void *text, size_t size);
const char *revocations_parse(struct revocations *list, const uint8_t authority[KEY_SIZE],
                              const void *text, size_t size);

#endif
