/* A key file is the line "aodvd KIND VERSION", and then lines of "NAME VALUE" in a fixed order. */
#include "keys/keys.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VERSION "1"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define DAMAGED "the file is damaged or cut short"
#define WORD_SIZE (2 * SIGNATURE_SIZE + 1)

static AODV_PRINTF(2, 3) void put(struct key_text *out, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    out->size +=
        (size_t)vsnprintf(out->text + out->size, sizeof out->text - out->size, format, args);
    va_end(args);
}

static void put_heading(struct key_text *out, const char *kind)
{
    out->size = 0;
    put(out, "aodvd %s " VERSION "\n", kind);
}

static void put_bytes(struct key_text *out, const char *name, const uint8_t *bytes, size_t size)
{
    put(out, "%s ", name);
    for (size_t i = 0; i < size; i++)
        put(out, "%02x", bytes[i]);
    put(out, "\n");
}

static void put_certificate(struct key_text *out, const struct certificate *certificate)
{
    put(out, "address %s\nserial %" PRIu32 "\n", AODV_ADDR_TEXT(certificate->addr),
        certificate->serial);
    for (size_t i = 0; i < certificate->announced_count; i++)
        put(out, "announce %s/%u\n", AODV_ADDR_TEXT(certificate->announced[i].addr),
            certificate->announced[i].length);
    put_bytes(out, "public-key", certificate->public_key, KEY_SIZE);
    put_bytes(out, "signature", certificate->signature, SIGNATURE_SIZE);
}

void mesh_key_format(struct key_text *out, const uint8_t key[KEY_SIZE])
{
    put_heading(out, "mesh-key");
    put_bytes(out, "mesh-key", key, KEY_SIZE);
}

void authority_format(struct key_text *out, const uint8_t private_key[KEY_SIZE])
{
    put_heading(out, "authority");
    put_bytes(out, "private-key", private_key, KEY_SIZE);
}

void certificate_format(struct key_text *out, const struct certificate *certificate)
{
    put_heading(out, "certificate");
    put_certificate(out, certificate);
}

void identity_format(struct key_text *out, const struct identity *identity)
{
    put_heading(out, "identity");
    put_certificate(out, &identity->certificate);
    put_bytes(out, "authority", identity->authority, KEY_SIZE);
    put_bytes(out, "private-key", identity->private_key, KEY_SIZE);
    put_bytes(out, "mesh-key", identity->mesh_key, KEY_SIZE);
}

void revocations_format(struct key_text *out, const struct revocations *list)
{
    put_heading(out, "revoked");
    for (size_t i = 0; i < list->count; i++)
        put(out, "serial %" PRIu32 "\n", list->serials[i]);
    put_bytes(out, "signature", list->signature, SIGNATURE_SIZE);
}

/* Goes through a file word by word. The first problem stays. */
struct reader {
    const char *at, *end;
    char word[WORD_SIZE];
    const char *problem;
};

static void require(struct reader *reader, bool ok, const char *problem)
{
    if (!ok && !reader->problem)
        reader->problem = problem;
}

static void skip_blanks(struct reader *reader)
{
    for (bool comment = false; reader->at < reader->end; reader->at++) {
        comment = *reader->at == '#' || (comment && *reader->at != '\n');
        if (!comment && !isspace((unsigned char)*reader->at))
            return;
    }
}

static void advance(struct reader *reader)
{
    size_t size = 0;

    skip_blanks(reader);
    while (reader->at < reader->end && isgraph((unsigned char)*reader->at) && size < WORD_SIZE - 1)
        reader->word[size++] = *reader->at++;
    reader->word[size] = '\0';
}

static bool take(struct reader *reader, const char *word)
{
    if (reader->problem || strcmp(reader->word, word) != 0)
        return false;
    advance(reader);
    return true;
}

static void begin(struct reader *reader, const void *text, size_t size, const char *kind,
                  const char *wrong_kind)
{
    size_t mark = strlen(BYTE_ORDER_MARK);

    *reader = (struct reader){text, (const char *)text + size};
    if (size >= mark && memcmp(text, BYTE_ORDER_MARK, mark) == 0)
        reader->at += mark;
    advance(reader);
    require(reader, take(reader, "aodvd") && take(reader, kind), wrong_kind);
    require(reader, reader->word[0], DAMAGED);
    require(reader, take(reader, VERSION), "the file's format is not version " VERSION);
}

static const char *finish(struct reader *reader)
{
    require(reader, !reader->word[0] && reader->at == reader->end, DAMAGED);
    crypto_wipe(reader->word, sizeof reader->word);
    return reader->problem;
}

static void take_bytes(struct reader *reader, const char *name, uint8_t *bytes, size_t size)
{
    require(reader, take(reader, name), DAMAGED);
    require(reader,
            strlen(reader->word) == 2 * size &&
                strspn(reader->word, "0123456789abcdefABCDEF") == 2 * size,
            DAMAGED);
    for (size_t i = 0; i < size && !reader->problem; i++)
        bytes[i] = (uint8_t)strtoul((char[]){reader->word[2 * i], reader->word[2 * i + 1], '\0'},
                                    NULL, 16);
    advance(reader);
}

static uint32_t number_in(struct reader *reader, const char *digits, uint32_t max)
{
    char *end;
    unsigned long long value = strtoull(digits, &end, 10);

    require(reader, isdigit((unsigned char)*digits) && !*end && value <= max, DAMAGED);
    return (uint32_t)value;
}

static uint32_t take_serial(struct reader *reader)
{
    uint32_t serial = number_in(reader, reader->word, UINT32_MAX);

    advance(reader);
    return serial;
}

static struct aodv_addr take_address(struct reader *reader)
{
    uint8_t wire[AODV_ADDR_WIRE_SIZE] = {0};

    require(reader, inet_pton(AF_INET, reader->word, wire) == 1, DAMAGED);
    advance(reader);
    return aodv_addr_read(wire);
}

static struct aodv_prefix take_prefix(struct reader *reader)
{
    char *slash = strchr(reader->word, '/');
    uint8_t length = (uint8_t)number_in(reader, slash ? slash + 1 : "", 8 * AODV_ADDR_WIRE_SIZE);

    if (slash)
        *slash = '\0';
    return (struct aodv_prefix){take_address(reader), length};
}

static void take_certificate(struct reader *reader, struct certificate *certificate)
{
    *certificate = (struct certificate){0};
    require(reader, take(reader, "address"), DAMAGED);
    certificate->addr = take_address(reader);
    require(reader, take(reader, "serial"), DAMAGED);
    certificate->serial = take_serial(reader);
    while (certificate->announced_count < MAX_ANNOUNCED && take(reader, "announce"))
        certificate->announced[certificate->announced_count++] = take_prefix(reader);
    take_bytes(reader, "public-key", certificate->public_key, KEY_SIZE);
    take_bytes(reader, "signature", certificate->signature, SIGNATURE_SIZE);
}

const char *mesh_key_parse(uint8_t key[KEY_SIZE], const void *text, size_t size)
{
    struct reader reader;

    begin(&reader, text, size, "mesh-key", "the file is not a mesh key from 'aodvctl key new'");
    take_bytes(&reader, "mesh-key", key, KEY_SIZE);
    return finish(&reader);
}

const char *authority_parse(uint8_t private_key[KEY_SIZE], const void *text, size_t size)
{
    struct reader reader;

    begin(&reader, text, size, "authority", "the file is not an authority from 'aodvctl ca new'");
    take_bytes(&reader, "private-key", private_key, KEY_SIZE);
    return finish(&reader);
}

const char *certificate_parse(struct certificate *certificate, const void *text, size_t size)
{
    struct reader reader;

    begin(&reader, text, size, "certificate", "the file is not a certificate");
    take_certificate(&reader, certificate);
    return finish(&reader);
}

const char *identity_parse(struct identity *identity, const void *text, size_t size)
{
    uint8_t public_key[KEY_SIZE];
    struct reader reader;

    begin(&reader, text, size, "identity", "the file is not an identity from 'aodvctl ca issue'");
    take_certificate(&reader, &identity->certificate);
    take_bytes(&reader, "authority", identity->authority, KEY_SIZE);
    take_bytes(&reader, "private-key", identity->private_key, KEY_SIZE);
    take_bytes(&reader, "mesh-key", identity->mesh_key, KEY_SIZE);
    if (finish(&reader))
        return reader.problem;
    if (!crypto_public_key(identity->private_key, public_key) ||
        memcmp(public_key, identity->certificate.public_key, KEY_SIZE) != 0 ||
        certificate_check(&identity->certificate, identity->authority) != SIGNATURE_RIGHT)
        return "the file has been changed since it was issued";
    return NULL;
}

const char *revocations_parse(struct revocations *list, const uint8_t authority[KEY_SIZE],
                              const void *text, size_t size)
{
    struct reader reader;

    begin(&reader, text, size, "revoked", "the file is not a list from 'aodvctl ca revoke'");
    for (list->count = 0; list->count < MAX_REVOKED && take(&reader, "serial");)
        list->serials[list->count++] = take_serial(&reader);
    take_bytes(&reader, "signature", list->signature, SIGNATURE_SIZE);
    if (finish(&reader))
        return reader.problem;
    return revocations_are_genuine(list, authority)
               ? NULL
               : "the list has been changed, or is from another authority";
}
