/* The key files: what is written is read back, and nothing else is. */
#include "bench.h"

#include "keys/keys.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdlib.h>
#include <string.h>

static struct key_problem why;

static const uint8_t authority[KEY_SIZE] = {1};

static struct identity sample_identity(void)
{
    struct identity identity = {.certificate = {node(7), 42}, .private_key = {2}, .mesh_key = {3}};

    while (identity.certificate.announced_count < MAX_ANNOUNCED) {
        size_t at = identity.certificate.announced_count++;

        identity.certificate.announced[at] = prefix_of(node(9), 4 * (unsigned)at);
    }
    assert_true(identity_certify(&identity, authority));
    return identity;
}

/* RFC 8032 7.1, test 1, and RFC 4231 4.2 with its key padded as HMAC does. */
static void the_primitives_match_their_rfcs(void **state)
{
    static const char text[] =
        "aodvd authority 1\n"
        "private-key 9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60\n";
    struct transcript transcript = {0};
    uint8_t key[KEY_SIZE], out[KEY_SIZE];

    (void)state;
    assert_null(authority_parse(key, text, strlen(text), &why));
    assert_true(crypto_public_key(key, out));
    assert_memory_equal(out, "\xd7\x5a\x98\x01\x82\xb1\x0a\xb7", 8);
    memset(key, 0, sizeof key);
    memset(key, 0x0b, 20);
    transcript_add(&transcript, "Hi There", 8);
    assert_true(crypto_mac(key, &transcript, out, 8));
    assert_memory_equal(out, "\xb0\x34\x4c\x61\xd8\xdb\x38\x53", 8);
}

static void an_identity_is_read_back(void **state)
{
    struct identity identity = sample_identity(), read;
    uint8_t wire[MAX_CERTIFICATE_SIZE];
    struct key_text file, again;

    (void)state;
    identity_format(&file, &identity);
    assert_null(identity_parse(&read, file.text, file.size, &why));
    assert_int_equal(certificate_encode(&read.certificate, wire), sizeof wire);
    for (size_t size = 0; size <= sizeof wire; size++)
        assert_int_equal(certificate_decode(&read.certificate, wire, size), size == sizeof wire);
    identity_format(&again, &read);
    assert_string_equal(again.text, file.text);
}

static void a_cut_or_changed_identity_is_refused(void **state)
{
    struct identity identity = sample_identity(), read;
    struct key_text file;

    (void)state;
    identity_format(&file, &identity);
    for (size_t size = 0; size < file.size - 1; size++)
        assert_non_null(identity_parse(&read, file.text, size, &why));

    /* Any bytes are a mesh key, and it comes last. */
    size_t checked = (size_t)(strstr(file.text, "mesh-key") - file.text);
    for (size_t at = 0; at < checked; at++) {
        if (file.text[at] == '\n')
            continue; /* it would become another blank */
        file.text[at] ^= 1;
        assert_non_null(identity_parse(&read, file.text, file.size, &why));
        file.text[at] ^= 1;
    }
}

#define KEY "000102030405060708090a0b0c0d0e0f101112131415161718191A1B1C1D1E1F"

static const char *parse_key(const char *text)
{
    uint8_t key[KEY_SIZE];
    const char *problem = mesh_key_parse(key, text, strlen(text), &why);

    for (size_t i = 0; !problem && i < KEY_SIZE; i++)
        assert_int_equal(key[i], i);
    return problem ? problem : "";
}

static void a_mesh_key_survives_an_editor(void **state)
{
    (void)state;
    assert_string_equal(parse_key("aodvd mesh-key 1\nmesh-key " KEY), "");
    assert_string_equal(
        parse_key("\xef\xbb\xbf# caf\xe9\r\naodvd mesh-key 1\r\n\r\n  mesh-key\t" KEY " # new\r\n"),
        "");
    assert_non_null(strstr(parse_key("aodvd mesh-key 2\nmesh-key " KEY), "version"));
    assert_non_null(strstr(parse_key("aodvd identity 1\nmesh-key " KEY), "not a mesh key"));
    assert_non_null(strstr(parse_key("secret"), "not a mesh key"));
    assert_non_null(strstr(parse_key("aodvd mesh-key 1\nmesh-key " KEY "00"), "damaged"));
    assert_non_null(strstr(parse_key("aodvd mesh-key 1\nmesh-key " KEY KEY KEY), "damaged"));
    assert_non_null(strstr(parse_key("aodvd mesh-key 1\nmesh-key " KEY "\nmore"), "damaged"));
}

static void only_the_authority_revokes(void **state)
{
    struct identity identity = sample_identity();
    struct revocations list = {.count = MAX_REVOKED}, read;
    struct key_text file;

    (void)state;
    for (uint32_t i = 0; i < MAX_REVOKED; i++)
        list.serials[i] = UINT32_MAX - i;
    assert_true(revocations_sign(&list, authority));
    revocations_format(&file, &list);
    assert_null(revocations_parse(&read, identity.authority, file.text, file.size, &why));
    assert_true(revocations_have(&read, UINT32_MAX - MAX_REVOKED + 1));
    assert_false(revocations_have(&read, 42));
    assert_non_null(
        revocations_parse(&read, identity.certificate.public_key, file.text, file.size, &why));
    list.count--;
    revocations_format(&file, &list);
    assert_non_null(revocations_parse(&read, identity.authority, file.text, file.size, &why));
}

static unsigned allocations_to_failure;

static void *allocate(size_t size, const char *file, int line)
{
    (void)file;
    (void)line;
    if (allocations_to_failure == 0 || --allocations_to_failure > 0)
        return malloc(size);
    errno = ENOMEM;
    return NULL;
}

/* A wrong signature convicts a neighbor. */
static void lack_of_memory_makes_no_signature_wrong(void **state)
{
    struct identity identity = sample_identity();
    unsigned unchecked = 0;

    (void)state;
    assert_int_equal(certificate_check(&identity.certificate, identity.authority), SIGNATURE_RIGHT);
    for (unsigned nth = 1; allocations_to_failure == 0; nth++) {
        allocations_to_failure = nth;

        enum signature_check check = certificate_check(&identity.certificate, identity.authority);
        assert_int_not_equal(check, SIGNATURE_WRONG);
        unchecked += check == SIGNATURE_UNCHECKED;
    }
    allocations_to_failure = 0;
    assert_true(unchecked > 0);
    identity.certificate.serial++;
    assert_int_equal(certificate_check(&identity.certificate, identity.authority), SIGNATURE_WRONG);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_primitives_match_their_rfcs),
        cmocka_unit_test(an_identity_is_read_back),
        cmocka_unit_test(a_cut_or_changed_identity_is_refused),
        cmocka_unit_test(a_mesh_key_survives_an_editor),
        cmocka_unit_test(only_the_authority_revokes),
        cmocka_unit_test(lack_of_memory_makes_no_signature_wrong),
    };

    CRYPTO_set_mem_functions(allocate, NULL, NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
