/*
 * The only code that calls OpenSSL: SHA-256, HMAC-SHA-256, Ed25519 and X25519. It draws no
 * random bytes, so a seeded run stays seeded.
 *
 * MACs are the first bytes of HMAC-SHA-256, and signatures are Ed25519. Each covers a label, a zero
 * byte, and the input below. The datagram is the IP source, the IP destination (0.0.0.0 for any
 * broadcast), the IP TTL and the message. Reserved bits outside the flags count as 0, and are never
 * read. docs/security.md says what they promise.
 *
 *   In                Label; key; input
 *   Hash              `aodvd hash-check`; Mesh key; See policy/hash_check.c
 *   HMAC              `aodvd hmac`; Mesh key; Index, counter and clock; the datagram without 109
 *                     and 110
 *   Hop signature     `aodvd hop`; The sender's; The datagram without 110
 *   Hop MAC           `aodvd hop`; The link key; The same
 *   Link key          `aodvd link key`; The two nodes' X25519 shared secret; The address and X25519
 *                     public key of each, the lower address first
 *   Author signature  `aodvd author`; The author's; Length; the link at that length; index, counter
 *                     and ticket; the message as in policy/sign/authorship.h
 *   Ticket            `aodvd ticket`; The owner's secret for `aodvd ticket key`; The sequence
 *                     number
 *   Credential        `aodvd credential`; The owner's; Its X25519 public key
 *   Peer key          `aodvd peer key`; The X25519 shared secret of the two nodes' credentials; The
 *                     two addresses, the lower first
 *   Certificate       `aodvd certificate`; The authority's; All of it before the signature
 *   Revocation list   `aodvd revoked`; The authority's; The SHA-256 of its serials, 4 bytes each
 *
 * A node's secret for a label is the SHA-256 of that label, a zero byte and its private key.
 */
#ifndef AODVD_KEYS_CRYPTO_H
#define AODVD_KEYS_CRYPTO_H

#include <aodvd/policy.h>

enum { KEY_SIZE = 32, DIGEST_SIZE = 32, SIGNATURE_SIZE = 64 };

/* What a signature or a MAC covers. It begins with a label that names its purpose, so that
 * nothing made for one purpose fits another. */
struct transcript {
    size_t size;
    uint8_t bytes[AODV_MAX_DATAGRAM + 512];
};

void transcript_begin(struct transcript *transcript, const char *label);
void transcript_add(struct transcript *transcript, const void *bytes, size_t size);
void transcript_add_u32(struct transcript *transcript, uint32_t value);
void transcript_add_addr(struct transcript *transcript, struct aodv_addr addr);
void transcript_add_message(struct transcript *transcript, const struct aodv_message *msg);
/* The message, with the addresses and TTL of its IP header. */
void transcript_add_datagram(struct transcript *transcript, const struct aodv_message *msg);

/* These two give the first `out_size` bytes of the result. */
bool crypto_digest(const void *bytes, size_t size, uint8_t *out, size_t out_size);
bool crypto_mac(const uint8_t key[KEY_SIZE], const struct transcript *transcript, uint8_t *out,
                size_t out_size);
/* In constant time. */
bool crypto_equal(const void *a, const void *b, size_t size);
void crypto_wipe(void *bytes, size_t size);

typedef struct evp_pkey_st signer;

/* Any KEY_SIZE random bytes are a private key. NULL on failure. */
signer *signer_new(const uint8_t private_key[KEY_SIZE]);
void signer_free(signer *key);
bool signer_sign(signer *key, const struct transcript *transcript, uint8_t out[SIGNATURE_SIZE]);
bool crypto_public_key(const uint8_t private_key[KEY_SIZE], uint8_t public_key[KEY_SIZE]);

/* Key agreement. Any KEY_SIZE random bytes are a secret. */
bool crypto_agreement_public(const uint8_t secret[KEY_SIZE], uint8_t public_key[KEY_SIZE]);
/* Also false for a public key that would make the result predictable. */
bool crypto_agree(const uint8_t secret[KEY_SIZE], const uint8_t their_public_key[KEY_SIZE],
                  uint8_t shared[KEY_SIZE]);

/* SIGNATURE_UNCHECKED says nothing of the signature: OpenSSL has failed, as for lack of memory. */
enum signature_check { SIGNATURE_RIGHT, SIGNATURE_WRONG, SIGNATURE_UNCHECKED };

enum signature_check crypto_verify(const uint8_t public_key[KEY_SIZE],
                                   const struct transcript *transcript,
                                   const uint8_t signature[SIGNATURE_SIZE]);

#endif
