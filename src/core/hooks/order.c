#include "core/hooks/order.h"

#include <stdlib.h>
#include <string.h>

static bool check_pair(const struct aodv_policy *a, const struct aodv_policy *b,
                       struct aodv_text *error)
{
    for (const char *const *pair = a->conflicts; pair && pair[0]; pair += 2)
        if (option_name_equal(pair[0], b->name))
            return text_fail(error, "policies %s and %s cannot run together: %s", a->name, b->name,
                             pair[1]);
    for (const struct aodv_message_type *x = a->messages; x && x->type; x++)
        for (const struct aodv_message_type *y = b->messages; y && y->type; y++)
            if (x->type == y->type)
                return text_fail(error, "policies %s and %s both use message type %u", a->name,
                                 b->name, x->type);
    return true;
}

static bool check_policies(const struct aodv_policy_config *list, size_t count,
                           struct aodv_text *error)
{
    for (size_t i = 0; i < count; i++) {
        const struct aodv_policy *policy = list[i].policy;

        for (const struct aodv_message_type *own = policy->messages; own && own->type; own++)
            if (own->type <= AODV_RREP_ACK ||
                (own->kind != AODV_KIND_OTHER && own->kind != AODV_KIND_REPLY))
                return text_fail(error, "policy %s cannot own message type %u", policy->name,
                                 own->type);
        for (size_t j = 0; j < count; j++)
            if (i != j && !check_pair(policy, list[j].policy, error))
                return false;
    }
    return true;
}

/* By name within a stage, so that nodes agree however their operators wrote the list. */
static int compare_policies(const void *left, const void *right)
{
    const struct aodv_policy *a = ((const struct aodv_policy_config *)left)->policy;
    const struct aodv_policy *b = ((const struct aodv_policy_config *)right)->policy;

    return a->stage != b->stage ? (int)a->stage - (int)b->stage : strcmp(a->name, b->name);
}

static bool waits_for_any(const struct aodv_policy *policy, const struct aodv_policy_config *list,
                          size_t count)
{
    for (const char *const *name = policy->after; name && *name; name++)
        for (size_t i = 0; i < count; i++)
            if (option_name_equal(*name, list[i].policy->name))
                return true;
    return false;
}

/* Each place goes to the first of the remaining policies that need not follow another of them. */
static bool obey_after(struct aodv_policy_config *list, size_t count, struct aodv_text *error)
{
    for (; count > 0; list++, count--) {
        size_t first = 0;

        while (first < count && waits_for_any(list[first].policy, list, count))
            first++;
        if (first == count)
            return text_fail(error, "policy %s must run after one that cannot run before it",
                             list->policy->name);

        struct aodv_policy_config chosen = list[first];
        memmove(list + 1, list, first * sizeof *list);
        *list = chosen;
    }
    return true;
}

bool order_policies(struct aodv_policy_config *list, size_t count, struct aodv_text *error)
{
    qsort(list, count, sizeof *list, compare_policies);
    return check_policies(list, count, error) && obey_after(list, count, error);
}
