#include "keys/crypto.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <stdlib.h>
#include <string.h>

void transcript_begin(struct transcript *transcript, const char *label)
{
    transcript->size = 0;
    transcript_add(transcript, label, strlen(label) + 1);
}

void transcript_add(struct transcript *transcript, const void *bytes, size_t size)
{
    /* No input gets here: there is room for the largest message and two extensions more. */
    if (size > sizeof transcript->bytes - transcript->size)
        abort();
    memcpy(transcript->bytes + transcript->size, bytes, size);
    transcript->size += size;
}

void transcript_add_u32(struct transcript *transcript, uint32_t value)
{
    uint8_t wire[sizeof value];

    aodv_u32_write(wire, value);
    transcript_add(transcript, wire, sizeof wire);
}

void transcript_add_addr(struct transcript *transcript, struct aodv_addr addr)
{
    uint8_t wire[AODV_MAX_ADDR_SIZE];

    aodv_addr_put(wire, aodv_addr_size(addr), addr);
    transcript_add(transcript, wire, aodv_addr_size(addr));
}

/* One key serves both families. No message type and no IPv4 sender begins with a zero, so with that
 * in front, nothing made for IPv6 fits IPv4. */
static void add_family(struct transcript *transcript, const struct aodv_message *msg)
{
    if (aodv_message_addr_size(msg) == AODV_MAX_ADDR_SIZE)
        transcript_add(transcript, "", 1);
}

void transcript_add_message(struct transcript *transcript, const struct aodv_message *msg)
{
    uint8_t wire[AODV_MAX_DATAGRAM];

    add_family(transcript, msg);
    transcript_add(transcript, wire, aodv_encode(msg, wire));
}

void transcript_add_datagram(struct transcript *transcript, const struct aodv_message *msg)
{
    size_t size = aodv_message_addr_size(msg);
    uint8_t header[2 * AODV_MAX_ADDR_SIZE + 1];

    *aodv_addr_put(aodv_addr_put(header, size, msg->from), size, msg->to) = msg->ttl;
    add_family(transcript, msg);
    transcript_add(transcript, header, 2 * size + 1);
    transcript_add_message(transcript, msg);
}

bool crypto_digest(const void *bytes, size_t size, uint8_t *out, size_t out_size)
{
    uint8_t whole[DIGEST_SIZE] = {0};
    bool ok = EVP_Digest(bytes, size, whole, NULL, EVP_sha256(), NULL) == 1;

    memcpy(out, whole, out_size);
    return ok;
}

bool crypto_mac(const uint8_t key[KEY_SIZE], const struct transcript *transcript, uint8_t *out,
                size_t out_size)
{
    uint8_t whole[DIGEST_SIZE] = {0};
    bool ok = HMAC(EVP_sha256(), key, KEY_SIZE, transcript->bytes, transcript->size, whole, NULL);

    memcpy(out, whole, out_size);
    return ok;
}

bool crypto_equal(const void *a, const void *b, size_t size)
{
    return CRYPTO_memcmp(a, b, size) == 0;
}

void crypto_wipe(void *bytes, size_t size)
{
    OPENSSL_cleanse(bytes, size);
}

signer *signer_new(const uint8_t private_key[KEY_SIZE])
{
    return EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, private_key, KEY_SIZE);
}

void signer_free(signer *key)
{
    EVP_PKEY_free(key);
}

bool signer_sign(signer *key, const struct transcript *transcript, uint8_t out[SIGNATURE_SIZE])
{
    EVP_MD_CTX *work = EVP_MD_CTX_new();
    size_t size = SIGNATURE_SIZE;
    bool ok = key && work && EVP_DigestSignInit(work, NULL, NULL, NULL, key) == 1 &&
              EVP_DigestSign(work, out, &size, transcript->bytes, transcript->size) == 1;

    EVP_MD_CTX_free(work);
    return ok;
}

static bool public_key_of(int algorithm, const uint8_t private_key[KEY_SIZE],
                          uint8_t public_key[KEY_SIZE])
{
    EVP_PKEY *key = EVP_PKEY_new_raw_private_key(algorithm, NULL, private_key, KEY_SIZE);
    size_t size = KEY_SIZE;
    bool ok = key && EVP_PKEY_get_raw_public_key(key, public_key, &size) == 1;

    EVP_PKEY_free(key);
    return ok;
}

bool crypto_public_key(const uint8_t private_key[KEY_SIZE], uint8_t public_key[KEY_SIZE])
{
    return public_key_of(EVP_PKEY_ED25519, private_key, public_key);
}

bool crypto_agreement_public(const uint8_t secret[KEY_SIZE], uint8_t public_key[KEY_SIZE])
{
    return public_key_of(EVP_PKEY_X25519, secret, public_key);
}

bool crypto_agree(const uint8_t secret[KEY_SIZE], const uint8_t their_public_key[KEY_SIZE],
                  uint8_t shared[KEY_SIZE])
{
    EVP_PKEY *own = EVP_PKEY_new_raw_private_key(EVP_PKEY_X25519, NULL, secret, KEY_SIZE);
    EVP_PKEY *theirs =
        EVP_PKEY_new_raw_public_key(EVP_PKEY_X25519, NULL, their_public_key, KEY_SIZE);
    EVP_PKEY_CTX *work = own && theirs ? EVP_PKEY_CTX_new(own, NULL) : NULL;
    size_t size = KEY_SIZE;
    bool ok = work && EVP_PKEY_derive_init(work) == 1 &&
              EVP_PKEY_derive_set_peer(work, theirs) == 1 &&
              EVP_PKEY_derive(work, shared, &size) == 1;

    EVP_PKEY_CTX_free(work);
    EVP_PKEY_free(theirs);
    EVP_PKEY_free(own);
    ERR_clear_error();
    return ok;
}

enum signature_check crypto_verify(const uint8_t public_key[KEY_SIZE],
                                   const struct transcript *transcript,
                                   const uint8_t signature[SIGNATURE_SIZE])
{
    EVP_PKEY *key = EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL, public_key, KEY_SIZE);
    EVP_MD_CTX *work = EVP_MD_CTX_new();
    int result = -1;

    if (key && work && EVP_DigestVerifyInit(work, NULL, NULL, NULL, key) == 1) {
        errno = 0;
        result =
            EVP_DigestVerify(work, signature, SIGNATURE_SIZE, transcript->bytes, transcript->size);
    }
    /* A failed allocation inside the check gives 0 too, and OpenSSL may note no error. */
    bool wrong = result == 0 && errno != ENOMEM;

    EVP_MD_CTX_free(work);
    EVP_PKEY_free(key);
    if (result == 1)
        return SIGNATURE_RIGHT;
    ERR_clear_error();
    return wrong ? SIGNATURE_WRONG : SIGNATURE_UNCHECKED;
}
