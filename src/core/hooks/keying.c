/* The functions of aodvd/policy.h that one policy answers for the others: see struct aodv_keying.
 */
#include "core/hooks/policies.h"

static struct aodv_context *provider_for(const struct aodv_context *ctx)
{
    for (size_t i = 0; i < policies_count(ctx->node); i++)
        if (policies_at(ctx->node, i)->policy->keying)
            return policies_at(ctx->node, i);
    return NULL;
}

bool aodv_keys_required(struct aodv_context *ctx)
{
    struct aodv_context *provider = provider_for(ctx);

    return provider && provider->policy->keying->keys_required(provider);
}

size_t aodv_credential(struct aodv_context *ctx, uint8_t credential[AODV_MAX_CREDENTIAL])
{
    struct aodv_context *provider = provider_for(ctx);

    return provider ? provider->policy->keying->credential(provider, credential) : 0;
}

void aodv_take_credential(struct aodv_context *ctx, const uint8_t *credential, size_t size)
{
    struct aodv_context *provider = provider_for(ctx);

    if (provider)
        provider->policy->keying->take_credential(provider, credential, size);
}

bool aodv_shared_key(struct aodv_context *ctx, struct aodv_addr peer, struct aodv_addr speaks_for,
                     uint8_t key[AODV_KEY_SIZE])
{
    struct aodv_context *provider = provider_for(ctx);

    return provider && provider->policy->keying->shared_key(provider, peer, speaks_for, key);
}

bool aodv_speaks_for(struct aodv_context *ctx, struct aodv_addr addr)
{
    struct aodv_context *provider = provider_for(ctx);

    return !aodv_keys_required(ctx) || provider->policy->keying->speaks_for(provider, addr);
}
