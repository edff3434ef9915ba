#include "fixed_keys.h"

#include "keys/keys.h"

#if HAVE_OPENSSL

#include <dlfcn.h>
#include <openssl/evp.h>
#include <string.h>

#define CACHED_SIGNATURES 4096

struct signed_text {
    uint8_t key[KEY_SIZE], signature[SIGNATURE_SIZE], digest[DIGEST_SIZE];
};

/*
 * Every node checks the signature of every flood, so most of OpenSSL's work in a run is repeated.
 * This function takes the place of OpenSSL's, and asks that one unless the same key, signature and
 * text have passed before. All of aodvd's own code still runs on each node.
 */
int EVP_DigestVerify(EVP_MD_CTX *ctx, const unsigned char *sigret, size_t siglen,
                     const unsigned char *tbs, size_t tbslen)
{
    static struct signed_text passed[CACHED_SIGNATURES];
    static __typeof__(EVP_DigestVerify) *verify;
    const EVP_PKEY *key = EVP_PKEY_CTX_get0_pkey(EVP_MD_CTX_get_pkey_ctx(ctx));
    struct signed_text asked;

    if (!verify)
        verify = dlsym(RTLD_NEXT, "EVP_DigestVerify");
    if (siglen != SIGNATURE_SIZE ||
        !EVP_PKEY_get_raw_public_key(key, asked.key, &(size_t){KEY_SIZE}) ||
        !crypto_digest(tbs, tbslen, asked.digest, DIGEST_SIZE))
        return verify(ctx, sigret, siglen, tbs, tbslen);
    memcpy(asked.signature, sigret, SIGNATURE_SIZE);

    struct signed_text *slot = &passed[aodv_u32_read(sigret) % CACHED_SIGNATURES];
    if (memcmp(slot, &asked, sizeof asked) == 0)
        return 1;

    int result = verify(ctx, sigret, siglen, tbs, tbslen);
    if (result == 1)
        *slot = asked;
    return result;
}

static const uint8_t authority[KEY_SIZE] = {'a'};

static bool give(struct aodv_config *config, const char *name, const struct key_text *file,
                 struct aodv_text *error)
{
    return aodv_config_add_secret(config, name, file->text, file->size, error);
}

bool give_identity(struct aodv_config *config, int node, struct aodv_addr addr,
                   struct aodv_text *error)
{
    struct identity identity = {
        .certificate = {addr, .serial = (uint32_t)node + 1},
        .private_key = {'n', (uint8_t)node, (uint8_t)(node >> 8)},
        .mesh_key = {'m', 0},
    };
    struct key_text file;

    for (size_t i = 0; i < config->announce.count && i < MAX_ANNOUNCED; i++)
        identity.certificate.announced[identity.certificate.announced_count++] =
            config->announce.prefixes[i];
    if (!identity_certify(&identity, authority))
        return text_fail(error, "cannot sign");
    identity_format(&file, &identity);
    return give(config, "identity", &file, error);
}

bool give_mesh_key(struct aodv_config *config, int number, struct aodv_text *error)
{
    struct key_text file;

    mesh_key_format(&file, (const uint8_t[KEY_SIZE]){'m', (uint8_t)number});
    return give(config, "mesh-key", &file, error);
}

bool give_revocation(struct aodv_config *config, int node, struct aodv_text *error)
{
    struct revocations list = {{(uint32_t)node + 1}, 1};
    struct key_text file;

    if (!revocations_sign(&list, authority))
        return text_fail(error, "cannot sign");
    revocations_format(&file, &list);
    return give(config, "revoked", &file, error);
}

#else

bool give_mesh_key(struct aodv_config *config, int number, struct aodv_text *error)
{
    (void)config, (void)number;
    return text_fail(error, "keys need OpenSSL, and this build has none");
}

bool give_identity(struct aodv_config *config, int node, struct aodv_addr addr,
                   struct aodv_text *error)
{
    (void)addr;
    return give_mesh_key(config, node, error);
}

bool give_revocation(struct aodv_config *config, int node, struct aodv_text *error)
{
    return give_mesh_key(config, node, error);
}

#endif
