#include "keys/keys.h"

#include <string.h>

#define CERTIFICATE_VERSION 1
#define PREFIX_SIZE (AODV_ADDR_WIRE_SIZE + 1)

enum {
    AT_VERSION,
    AT_COUNT,
    AT_ADDRESS,
    AT_SERIAL = AT_ADDRESS + AODV_ADDR_WIRE_SIZE,
    AT_KEY = AT_SERIAL + 4,
    AT_PREFIXES = AT_KEY + KEY_SIZE,
};

size_t certificate_encode(const struct certificate *certificate, uint8_t wire[MAX_CERTIFICATE_SIZE])
{
    size_t at = AT_PREFIXES;

    wire[AT_VERSION] = CERTIFICATE_VERSION;
    wire[AT_COUNT] = (uint8_t)certificate->announced_count;
    aodv_addr_write(wire + AT_ADDRESS, certificate->addr);
    aodv_u32_write(wire + AT_SERIAL, certificate->serial);
    memcpy(wire + AT_KEY, certificate->public_key, KEY_SIZE);
    for (size_t i = 0; i < certificate->announced_count; i++, at += PREFIX_SIZE) {
        aodv_addr_write(wire + at, certificate->announced[i].addr);
        wire[at + AODV_ADDR_WIRE_SIZE] = certificate->announced[i].length;
    }
    memcpy(wire + at, certificate->signature, SIGNATURE_SIZE);
    return at + SIGNATURE_SIZE;
}

bool certificate_decode(struct certificate *certificate, const uint8_t *wire, size_t size)
{
    size_t at = AT_PREFIXES;

    if (size < at || wire[AT_VERSION] != CERTIFICATE_VERSION || wire[AT_COUNT] > MAX_ANNOUNCED ||
        size != at + wire[AT_COUNT] * PREFIX_SIZE + SIGNATURE_SIZE)
        return false;
    *certificate = (struct certificate){.addr = aodv_addr_read(wire + AT_ADDRESS),
                                        .serial = aodv_u32_read(wire + AT_SERIAL),
                                        .announced_count = wire[AT_COUNT]};
    memcpy(certificate->public_key, wire + AT_KEY, KEY_SIZE);
    for (size_t i = 0; i < certificate->announced_count; i++, at += PREFIX_SIZE)
        certificate->announced[i] =
            (struct aodv_prefix){aodv_addr_read(wire + at), wire[at + AODV_ADDR_WIRE_SIZE]};
    memcpy(certificate->signature, wire + at, SIGNATURE_SIZE);
    return true;
}

static bool sign(const uint8_t private_key[KEY_SIZE], const struct transcript *transcript,
                 uint8_t signature[SIGNATURE_SIZE])
{
    signer *key = signer_new(private_key);
    bool ok = signer_sign(key, transcript, signature);

    signer_free(key);
    return ok;
}

static void describe_certificate(struct transcript *transcript,
                                 const struct certificate *certificate)
{
    uint8_t wire[MAX_CERTIFICATE_SIZE];

    transcript_begin(transcript, "aodvd certificate");
    transcript_add(transcript, wire, certificate_encode(certificate, wire) - SIGNATURE_SIZE);
}

enum signature_check certificate_check(const struct certificate *certificate,
                                       const uint8_t authority[KEY_SIZE])
{
    struct transcript transcript;

    describe_certificate(&transcript, certificate);
    return crypto_verify(authority, &transcript, certificate->signature);
}

bool identity_certify(struct identity *identity, const uint8_t authority_private[KEY_SIZE])
{
    struct transcript transcript;

    if (!crypto_public_key(authority_private, identity->authority) ||
        !crypto_public_key(identity->private_key, identity->certificate.public_key))
        return false;
    describe_certificate(&transcript, &identity->certificate);
    return sign(authority_private, &transcript, identity->certificate.signature);
}

static bool describe_revocations(struct transcript *transcript, const struct revocations *list)
{
    uint8_t wire[sizeof list->serials];
    uint8_t digest[DIGEST_SIZE];

    for (size_t i = 0; i < list->count; i++)
        aodv_u32_write(wire + 4 * i, list->serials[i]);
    if (!crypto_digest(wire, 4 * list->count, digest, sizeof digest))
        return false;
    transcript_begin(transcript, "aodvd revoked");
    transcript_add(transcript, digest, sizeof digest);
    return true;
}

bool revocations_sign(struct revocations *list, const uint8_t authority_private[KEY_SIZE])
{
    struct transcript transcript;

    return describe_revocations(&transcript, list) &&
           sign(authority_private, &transcript, list->signature);
}

bool revocations_are_genuine(const struct revocations *list, const uint8_t authority[KEY_SIZE])
{
    struct transcript transcript;

    return describe_revocations(&transcript, list) &&
           crypto_verify(authority, &transcript, list->signature) == SIGNATURE_RIGHT;
}

bool revocations_have(const struct revocations *list, uint32_t serial)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->serials[i] == serial)
            return true;
    return false;
}
