#include "core/tables/findings.h"

#include <stdio.h>
#include <stdlib.h>

#define KINDS (AODV_FINDING_GONE + 1)
#define MAX_OF_A_KIND 32

struct findings {
    TAILQ_HEAD(, finding) of_kind[KINDS];
};

static void drop(struct aodv_node *node, struct finding *finding)
{
    TAILQ_REMOVE(&node->findings->of_kind[finding->about.kind], finding, entry);
    free(finding);
}

static void stop(struct aodv_node *node)
{
    for (size_t kind = 0; kind < KINDS; kind++) {
        for (struct finding *each = TAILQ_FIRST(&node->findings->of_kind[kind]), *next; each;
             each = next) {
            next = TAILQ_NEXT(each, entry);
            free(each);
        }
    }
}

const struct module findings_module = {MODULE_STATE(findings), .stop = stop};

/* Also drops those that are over, and makes room for one more. */
void finding_withdraw(struct aodv_node *node, enum aodv_finding_kind kind, struct aodv_addr subject)
{
    size_t kept = 0;

    for (struct finding *each = TAILQ_FIRST(&node->findings->of_kind[kind]), *next; each;
         each = next) {
        next = TAILQ_NEXT(each, entry);
        if (each->until <= node->now || aodv_addr_equal(each->about.subject, subject) ||
            ++kept >= MAX_OF_A_KIND)
            drop(node, each);
    }
}

void finding_note(struct aodv_node *node, const struct aodv_finding *about, const char *policy,
                  const char *text)
{
    if ((unsigned)about->kind >= KINDS)
        return;
    finding_withdraw(node, about->kind, about->subject);

    struct finding *finding = about->period > 0 ? malloc(sizeof *finding) : NULL;
    if (!finding)
        return;
    *finding = (struct finding){.about = *about,
                                .until = node->now + MIN(about->period, AODV_NEVER - node->now)};
    snprintf(finding->policy, sizeof finding->policy, "%s", policy ? policy : "");
    snprintf(finding->text, sizeof finding->text, "%s", text ? text : "");
    TAILQ_INSERT_HEAD(&node->findings->of_kind[about->kind], finding, entry);
}

const struct finding *finding_next(const struct aodv_node *node, enum aodv_finding_kind kind,
                                   const struct finding *last)
{
    const struct finding *next =
        last ? TAILQ_NEXT(last, entry) : TAILQ_FIRST(&node->findings->of_kind[kind]);

    while (next && next->until <= node->now)
        next = TAILQ_NEXT(next, entry);
    return next;
}

const struct finding *finding_get(const struct aodv_node *node, enum aodv_finding_kind kind,
                                  struct aodv_addr subject)
{
    const struct finding *each = NULL;

    while ((each = finding_next(node, kind, each)) &&
           !aodv_addr_equal(each->about.subject, subject))
        continue;
    return each;
}
