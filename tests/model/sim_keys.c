/* Key files for the nodes of a run, made of fixed bytes. */
#include "sim.h"

#include "keys/keys.h"

#if HAVE_OPENSSL

static const uint8_t authority[KEY_SIZE] = {'a'};

static bool give(struct sim_node *node, const char *name, const struct key_text *file,
                 struct aodv_text *error)
{
    return aodv_config_add_secret(&node->config, name, file->text, file->size, error);
}

bool sim_give_identity(struct sim_node *node, struct aodv_text *error)
{
    struct identity identity = {
        .certificate = {sim_addr(node->index), .serial = (uint32_t)node->index + 1},
        .private_key = {'n', (uint8_t)node->index},
        .mesh_key = {'m', 0},
    };
    struct key_text file;

    for (size_t i = 0; i < node->config.announce.count && i < MAX_ANNOUNCED; i++)
        identity.certificate.announced[identity.certificate.announced_count++] =
            node->config.announce.prefixes[i];
    if (!identity_certify(&identity, authority))
        return text_fail(error, "cannot sign");
    identity_format(&file, &identity);
    return give(node, "identity", &file, error);
}

bool sim_give_mesh_key(struct sim_node *node, int number, struct aodv_text *error)
{
    struct key_text file;

    mesh_key_format(&file, (const uint8_t[KEY_SIZE]){'m', (uint8_t)number});
    return give(node, "mesh-key", &file, error);
}

bool sim_give_revocation(struct sim_node *node, int revoked, struct aodv_text *error)
{
    struct revocations list = {{(uint32_t)revoked + 1}, 1};
    struct key_text file;

    if (!revocations_sign(&list, authority))
        return text_fail(error, "cannot sign");
    revocations_format(&file, &list);
    return give(node, "revoked", &file, error);
}

#else

bool sim_give_identity(struct sim_node *node, struct aodv_text *error)
{
    return text_fail(error, "node %d needs keys, and this build has no OpenSSL", node->index);
}

bool sim_give_mesh_key(struct sim_node *node, int number, struct aodv_text *error)
{
    (void)number;
    return sim_give_identity(node, error);
}

bool sim_give_revocation(struct sim_node *node, int revoked, struct aodv_text *error)
{
    (void)revoked;
    return sim_give_identity(node, error);
}

#endif
