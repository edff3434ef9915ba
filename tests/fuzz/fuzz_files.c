/* The state files and each kind of key file: the input as it is, and as a patch to a good file. */
#include "fuzz.h"

#include "daemon/mesh/saved_sysctls.h"
#include "daemon/mesh/state_file.h"
#include "keys/keys.h"
#include "wire/addr.h"

#include <sys/param.h>

#if HAVE_OPENSSL

static const uint8_t authority[KEY_SIZE] = {'a'};

struct samples {
    struct identity identity;
    struct key_text files[5];
};

static const struct samples *samples(void)
{
    static struct samples made;
    struct revocations list = {{7, 8}, 2};

    if (made.files[0].size)
        return &made;
    made.identity = (struct identity){
        {addr_from_ipv4(0x0a000001), 1, .announced = {{addr_from_ipv4(0xc0000200), 24}}, 1},
        .private_key = {'n'}};
    REQUIRE(addr_parse("fd66::1", &made.identity.other.addr) &&
            prefix_parse("2001:db8::/44", made.identity.other.announced));
    made.identity.other.announced_count = 1;
    REQUIRE(identity_certify(&made.identity, authority) && revocations_sign(&list, authority));
    mesh_key_format(&made.files[0], authority);
    authority_format(&made.files[1], authority);
    record_format(&made.files[2], &made.identity);
    identity_format(&made.files[3], &made.identity);
    revocations_format(&made.files[4], &list);
    return &made;
}

static void check_problem(const char *problem)
{
    REQUIRE(!problem || is_printable(problem));
}

static void parse_keys(const uint8_t *data, size_t size)
{
    const struct identity *genuine = &samples()->identity;
    uint8_t key[KEY_SIZE];
    struct certificate certificate;
    struct identity identity;
    struct revocations list;
    struct key_problem why;

    check_problem(mesh_key_parse(key, data, size, &why));
    check_problem(authority_parse(key, data, size, &why));
    check_problem(record_parse(&identity, data, size, &why));
    if (certificate_decode(&certificate, data, size))
        REQUIRE(certificate.announced_count <= MAX_ANNOUNCED);

    /* No edit to what the authority signed may go unnoticed. */
    const char *problem = identity_parse(&identity, data, size, &why);
    check_problem(problem);
    REQUIRE(problem || (identity.certificate.serial == genuine->certificate.serial &&
                        (aodv_addr_equal(identity.certificate.addr, genuine->certificate.addr) ||
                         aodv_addr_equal(identity.certificate.addr, genuine->other.addr))));
    problem = revocations_parse(&list, genuine->authority, data, size, &why);
    check_problem(problem);
    REQUIRE(problem || (revocations_have(&list, 7) && revocations_have(&list, 8)));
}

static void parse_patched(struct input in)
{
    const struct key_text *file = &samples()->files[take_byte(&in) % COUNT(samples()->files)];
    size_t head = file->size * take_byte(&in) / UINT8_MAX;

    head += take_byte(&in) % 4;
    head = MIN(head, file->size);

    size_t cut = take_byte(&in), tail = file->size - MIN(head + cut, file->size);
    uint8_t *text = malloc(MAX(head + in.size + tail, 1));

    REQUIRE(text);
    memcpy(text, file->text, head);
    memcpy(text + head, in.data, in.size);
    memcpy(text + head + in.size, file->text + file->size - tail, tail);
    parse_keys(text, head + in.size + tail);
    free(text);
}

#endif

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct aodv_text error = {""};
    struct saved_sysctls saved;
    char *text = strndup((const char *)data, size);
    uint32_t seq;

    REQUIRE(text);
    saved_sysctls_parse(&saved, "aodvd-sysctls 1\n", text);
    REQUIRE(saved.count <= COUNT(saved.list));
    free(text);
    REQUIRE(state_file_parse((const char *)data, size, &seq, &error) || error.text[0]);
#if HAVE_OPENSSL
    parse_keys(data, size);
    parse_patched((struct input){data, size});
#endif
    return 0;
}
