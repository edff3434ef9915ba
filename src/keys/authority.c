#include "keys/keys.h"

#include "wire/addr.h"

#include <string.h>

/* The version, the number of networks, the serial, the key and the signature */
#define FIXED_SIZE (2 + 4 + KEY_SIZE + SIGNATURE_SIZE)

static const uint8_t versions[FAMILIES] = {[IPV4] = 1, [IPV6] = 2};

/* A network is a length and an address. IPv4 has the length last. IPv6 has it first, and then only
 * the bytes that it covers. */
static size_t network_size(enum family family, unsigned length)
{
    return 1 + (family == IPV6 ? (length + 7) / 8 : family_addr_size(IPV4));
}

bool certificate_fits(const struct certificate *certificate)
{
    size_t size = FIXED_SIZE + aodv_addr_size(certificate->addr);

    for (size_t i = 0; i < certificate->announced_count; i++) {
        if (prefix_family(certificate->announced[i]) != addr_family(certificate->addr))
            return false;
        size += network_size(addr_family(certificate->addr), certificate->announced[i].length);
    }
    return size <= MAX_CERTIFICATE_SIZE;
}

size_t certificate_encode(const struct certificate *certificate, uint8_t wire[MAX_CERTIFICATE_SIZE])
{
    enum family family = addr_family(certificate->addr);
    uint8_t *at = aodv_addr_put(wire + 2, family_addr_size(family), certificate->addr);

    wire[0] = versions[family];
    wire[1] = (uint8_t)certificate->announced_count;
    aodv_u32_write(at, certificate->serial);
    at = mempcpy(at + 4, certificate->public_key, KEY_SIZE);
    for (size_t i = 0; i < certificate->announced_count; i++) {
        struct aodv_prefix network = certificate->announced[i];
        size_t size = network_size(family, network.length);
        uint8_t bytes[AODV_MAX_ADDR_SIZE];

        aodv_addr_put(bytes, family_addr_size(family), network.addr);
        at[family == IPV6 ? 0 : size - 1] = network.length;
        memcpy(at + (family == IPV6), bytes, size - 1);
        at += size;
    }
    memcpy(at, certificate->signature, SIGNATURE_SIZE);
    return (size_t)(at - wire) + SIGNATURE_SIZE;
}

bool certificate_decode(struct certificate *certificate, const uint8_t *wire, size_t size)
{
    enum family family = size > 0 && wire[0] == versions[IPV6] ? IPV6 : IPV4;
    size_t addr_size = family_addr_size(family);

    if (size < FIXED_SIZE + addr_size || size > MAX_CERTIFICATE_SIZE ||
        wire[0] != versions[family] || wire[1] > MAX_ANNOUNCED)
        return false;

    const uint8_t *at = wire + 2 + addr_size, *signature = wire + size - SIGNATURE_SIZE;
    *certificate = (struct certificate){.addr = aodv_addr_get(wire + 2, addr_size),
                                        .serial = aodv_u32_read(at),
                                        .announced_count = wire[1]};
    memcpy(certificate->public_key, at + 4, KEY_SIZE);
    memcpy(certificate->signature, signature, SIGNATURE_SIZE);
    at += 4 + KEY_SIZE;
    for (size_t i = 0; i < certificate->announced_count; i++) {
        uint8_t length = at[family == IPV6 ? 0 : addr_size], bytes[AODV_MAX_ADDR_SIZE] = {0};

        if (length > 8 * addr_size || network_size(family, length) > (size_t)(signature - at))
            return false;
        memcpy(bytes, at + (family == IPV6), network_size(family, length) - 1);
        certificate->announced[i] = prefix_get(bytes, family, length);
        at += network_size(family, length);
    }
    return at == signature && addr_family(certificate->addr) == family;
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

bool identity_choose(struct identity *identity, size_t addr_size)
{
    struct certificate other = identity->other;

    if (aodv_addr_is_set(other.addr) && aodv_addr_size(other.addr) == addr_size) {
        identity->other = identity->certificate;
        identity->certificate = other;
    }
    return aodv_addr_size(identity->certificate.addr) == addr_size;
}

static bool certify(struct certificate *certificate, const uint8_t private_key[KEY_SIZE],
                    const uint8_t authority_private[KEY_SIZE])
{
    struct transcript transcript;

    if (!crypto_public_key(private_key, certificate->public_key))
        return false;
    describe_certificate(&transcript, certificate);
    return sign(authority_private, &transcript, certificate->signature);
}

bool identity_certify(struct identity *identity, const uint8_t authority_private[KEY_SIZE])
{
    identity->other.serial = identity->certificate.serial;
    return crypto_public_key(authority_private, identity->authority) &&
           certify(&identity->certificate, identity->private_key, authority_private) &&
           (!aodv_addr_is_set(identity->other.addr) ||
            certify(&identity->other, identity->private_key, authority_private));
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
