/*
 * A key file is the line "aodvd KIND VERSION", and then lines of "NAME VALUE" in a fixed order.
 * Version 2 is that of an identity or a record with an IPv6 address, and may have two certificates.
 *
 * Keys and signatures are hexadecimal. Blank lines and # comments are skipped.
 *
 *   Kind           File; lines
 *   `mesh-key`     from `key new`; `DIR/mesh.key`; `mesh-key` (32 bytes)
 *   `authority`    `DIR/authority.key`; `private-key` (Ed25519, 32 bytes)
 *   `certificate`  `DIR/issued/SERIAL`; `address`, `serial`, up to 8 `announce`, `public-key`, the
 *                  authority's `signature`
 *   `identity`     from `ca issue`; A certificate's lines, then `authority` (its public key),
 *                  `private-key`, `mesh-key`
 *   `revoked`      `DIR/revoked`; Up to 4,096 `serial`, then the authority's `signature`
 */
#include "keys/keys.h"

#include "wire/addr.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DAMAGED "the file is damaged or cut short"
#define NO_BREAK_SPACE 0xa0
#define BYTE_ORDER_MARK 0xfeff
#define WORD_SIZE (2 * SIGNATURE_SIZE + 1)

static AODV_PRINTF(2, 3) void put(struct key_text *out, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    out->size +=
        (size_t)vsnprintf(out->text + out->size, sizeof out->text - out->size, format, args);
    va_end(args);
}

static void put_heading(struct key_text *out, const char *kind, int version)
{
    out->size = 0;
    put(out, "aodvd %s %d\n", kind, version);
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
        put(out, "announce %s\n", prefix_format(certificate->announced[i]).text);
    put_bytes(out, "public-key", certificate->public_key, KEY_SIZE);
    put_bytes(out, "signature", certificate->signature, SIGNATURE_SIZE);
}

static void put_certificates(struct key_text *out, const char *kind,
                             const struct identity *identity)
{
    bool has_other = aodv_addr_is_set(identity->other.addr);

    put_heading(out, kind, has_other || addr_family(identity->certificate.addr) == IPV6 ? 2 : 1);
    put_certificate(out, &identity->certificate);
    if (has_other)
        put_certificate(out, &identity->other);
}

void mesh_key_format(struct key_text *out, const uint8_t key[KEY_SIZE])
{
    put_heading(out, "mesh-key", 1);
    put_bytes(out, "mesh-key", key, KEY_SIZE);
}

void authority_format(struct key_text *out, const uint8_t private_key[KEY_SIZE])
{
    put_heading(out, "authority", 1);
    put_bytes(out, "private-key", private_key, KEY_SIZE);
}

void record_format(struct key_text *out, const struct identity *identity)
{
    put_certificates(out, "certificate", identity);
}

void identity_format(struct key_text *out, const struct identity *identity)
{
    put_certificates(out, "identity", identity);
    put_bytes(out, "authority", identity->authority, KEY_SIZE);
    put_bytes(out, "private-key", identity->private_key, KEY_SIZE);
    put_bytes(out, "mesh-key", identity->mesh_key, KEY_SIZE);
}

void revocations_format(struct key_text *out, const struct revocations *list)
{
    put_heading(out, "revoked", 1);
    for (size_t i = 0; i < list->count; i++)
        put(out, "serial %" PRIu32 "\n", list->serials[i]);
    put_bytes(out, "signature", list->signature, SIGNATURE_SIZE);
}

/*
 * Goes through a file word by word. The first problem stays. The file may have been through e-mail
 * or an editor, so it may be UTF-16, have no-break spaces, or have its long lines broken.
 */
struct reader {
    const uint8_t *at, *end;
    enum { UTF8, UTF16_LITTLE, UTF16_BIG } encoding;
    unsigned line, word_line;
    char word[WORD_SIZE];
    struct key_problem *why;
    const char *problem;
};

static void require(struct reader *reader, bool ok, const char *problem)
{
    if (ok || reader->problem)
        return;
    snprintf(reader->why->text, sizeof reader->why->text, "line %u: %s", reader->word_line,
             problem);
    reader->problem = reader->why->text;
}

/* Returns the next character, or 0 at the end, and sets its size in bytes. A no-break space and a
 * byte order mark come as a space, and all else beyond ASCII as a question mark. */
static int peek(const struct reader *reader, size_t *size)
{
    const uint8_t *at = reader->at;
    size_t left = (size_t)(reader->end - at);
    unsigned code;

    *size = reader->encoding == UTF8 ? 1 : 2;
    if (left < *size)
        return 0;
    if (reader->encoding != UTF8) {
        code = reader->encoding == UTF16_BIG ? at[0] << 8U | at[1] : at[1] << 8U | at[0];
    } else if (left >= 3 && memcmp(at, "\xef\xbb\xbf", 3) == 0) {
        code = BYTE_ORDER_MARK;
        *size = 3;
    } else {
        *size += left >= 2 && at[0] == 0xc2;
        code = at[*size - 1];
    }
    if (code == NO_BREAK_SPACE || code == BYTE_ORDER_MARK)
        return ' ';
    return code > 0 && code < 0x80 ? (int)code : '?';
}

static void advance(struct reader *reader)
{
    size_t length = 0, size;
    bool comment = false;
    int c;

    for (; (c = peek(reader, &size)) && (comment || c == '#' || isspace(c)); reader->at += size) {
        comment = c == '#' || (comment && c != '\n');
        reader->line += c == '\n';
    }
    if (c)
        reader->word_line = reader->line;
    for (; isgraph(c = peek(reader, &size)) && length < WORD_SIZE - 1; reader->at += size)
        reader->word[length++] = (char)c;
    reader->word[length] = '\0';
}

static bool take(struct reader *reader, const char *word)
{
    if (reader->problem || strcmp(reader->word, word) != 0)
        return false;
    advance(reader);
    return true;
}

static void begin(struct reader *reader, const uint8_t *text, size_t size, struct key_problem *why)
{
    *reader = (struct reader){text, text + size, .line = 1, .word_line = 1, .why = why};
    if (size >= 2 && (memcmp(text, "\xff\xfe", 2) == 0 || text[1] == 0))
        reader->encoding = UTF16_LITTLE;
    else if (size >= 2 && (memcmp(text, "\xfe\xff", 2) == 0 || text[0] == 0))
        reader->encoding = UTF16_BIG;
    advance(reader);
}

/* Returns the version. */
static int take_heading(struct reader *reader, const char *kind, int newest, const char *wrong_kind)
{
    if (!take(reader, "aodvd") || !take(reader, kind))
        reader->problem = wrong_kind;
    require(reader, reader->word[0], DAMAGED);
    if (take(reader, "1"))
        return 1;
    require(reader, newest == 2 && take(reader, "2"),
            "the file's format is not version 1, or another that this aodvd knows");
    return 2;
}

static const char *finish(struct reader *reader)
{
    require(reader, !reader->word[0] && reader->at == reader->end, DAMAGED);
    crypto_wipe(reader->word, sizeof reader->word);
    return reader->problem;
}

/* A broken line may end in "=", as quoted-printable text does. */
static void take_bytes(struct reader *reader, const char *name, uint8_t *bytes, size_t size)
{
    size_t taken = 0;

    require(reader, take(reader, name), DAMAGED);
    memset(bytes, 0, size);
    while (taken < 2 * size && !reader->problem) {
        const char *word = reader->word;
        size_t digits = strspn(word, "0123456789abcdefABCDEF");
        unsigned line = reader->word_line;

        require(reader,
                word[0] && (!word[digits] || strcmp(word + digits, "=") == 0) &&
                    taken + digits <= 2 * size,
                DAMAGED);
        for (size_t i = 0; i < digits && !reader->problem; i++, taken++)
            bytes[taken / 2] =
                (uint8_t)(bytes[taken / 2] << 4 | strtoul((char[]){word[i], '\0'}, NULL, 16));
        advance(reader);
        /* If what follows is not the rest, this line is the one at fault. */
        if (taken < 2 * size && word[strspn(word, "0123456789abcdefABCDEF=")])
            reader->word_line = line;
    }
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
    struct aodv_addr addr = ADDR_NONE;

    require(reader, addr_parse(reader->word, &addr), DAMAGED);
    advance(reader);
    return addr;
}

static struct aodv_prefix take_prefix(struct reader *reader)
{
    struct aodv_prefix prefix = {0};

    require(reader, prefix_parse(reader->word, &prefix), DAMAGED);
    /* Parsing clears the host bits, which the signature would then not cover. */
    require(reader, strcasecmp(reader->word, prefix_format(prefix).text) == 0, DAMAGED);
    advance(reader);
    return prefix;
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
    require(reader, certificate_fits(certificate), DAMAGED);
    take_bytes(reader, "public-key", certificate->public_key, KEY_SIZE);
    take_bytes(reader, "signature", certificate->signature, SIGNATURE_SIZE);
}

static void take_certificates(struct reader *reader, struct identity *identity, int version)
{
    identity->other = (struct certificate){0};
    take_certificate(reader, &identity->certificate);
    if (version > 1 && strcmp(reader->word, "address") == 0)
        take_certificate(reader, &identity->other);
}

bool key_file_is(const char *kind, const void *text, size_t size)
{
    struct reader reader;

    begin(&reader, text, size, NULL);
    return take(&reader, "aodvd") && strcmp(reader.word, kind) == 0;
}

const char *mesh_key_parse(uint8_t key[KEY_SIZE], const void *text, size_t size,
                           struct key_problem *why)
{
    struct reader reader;

    begin(&reader, text, size, why);
    take_heading(&reader, "mesh-key", 1, "the file is not a mesh key from 'aodvctl key new'");
    take_bytes(&reader, "mesh-key", key, KEY_SIZE);
    return finish(&reader);
}

const char *authority_parse(uint8_t private_key[KEY_SIZE], const void *text, size_t size,
                            struct key_problem *why)
{
    struct reader reader;

    begin(&reader, text, size, why);
    take_heading(&reader, "authority", 1, "the file is not an authority from 'aodvctl ca new'");
    take_bytes(&reader, "private-key", private_key, KEY_SIZE);
    return finish(&reader);
}

const char *record_parse(struct identity *identity, const void *text, size_t size,
                         struct key_problem *why)
{
    struct reader reader;

    begin(&reader, text, size, why);
    take_certificates(&reader, identity,
                      take_heading(&reader, "certificate", 2, "the file is not a certificate"));
    return finish(&reader);
}

static bool is_as_issued(const struct identity *identity, const struct certificate *certificate)
{
    uint8_t public_key[KEY_SIZE];

    return crypto_public_key(identity->private_key, public_key) &&
           memcmp(public_key, certificate->public_key, KEY_SIZE) == 0 &&
           certificate_check(certificate, identity->authority) == SIGNATURE_RIGHT;
}

const char *identity_parse(struct identity *identity, const void *text, size_t size,
                           struct key_problem *why)
{
    struct reader reader;

    begin(&reader, text, size, why);
    take_certificates(&reader, identity,
                      take_heading(&reader, "identity", 2,
                                   "the file is not an identity from 'aodvctl ca issue'"));
    take_bytes(&reader, "authority", identity->authority, KEY_SIZE);
    take_bytes(&reader, "private-key", identity->private_key, KEY_SIZE);
    take_bytes(&reader, "mesh-key", identity->mesh_key, KEY_SIZE);
    if (finish(&reader))
        return reader.problem;
    if (!is_as_issued(identity, &identity->certificate) ||
        (aodv_addr_is_set(identity->other.addr) && !is_as_issued(identity, &identity->other)))
        return "the file has been changed since it was issued";
    return NULL;
}

const char *revocations_parse(struct revocations *list, const uint8_t authority[KEY_SIZE],
                              const void *text, size_t size, struct key_problem *why)
{
    struct reader reader;

    begin(&reader, text, size, why);
    take_heading(&reader, "revoked", 1, "the file is not a list from 'aodvctl ca revoke'");
    for (list->count = 0; list->count < MAX_REVOKED && take(&reader, "serial");)
        list->serials[list->count++] = take_serial(&reader);
    take_bytes(&reader, "signature", list->signature, SIGNATURE_SIZE);
    if (finish(&reader))
        return reader.problem;
    return !authority || revocations_are_genuine(list, authority)
               ? NULL
               : "the list has been changed, or is from another authority";
}
