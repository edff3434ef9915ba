/*
 * What the engine and its policies have found wrong, kept for the operator. Nothing here affects
 * routing. Each kind has a limit of its own, so that a flood of one kind hides no other.
 */
#ifndef AODVD_CORE_TABLES_FINDINGS_H
#define AODVD_CORE_TABLES_FINDINGS_H

#include "core/node/node.h"

extern const struct module findings_module;

struct finding {
    TAILQ_ENTRY(finding) entry;
    struct aodv_finding about;
    aodv_time until;
    char policy[32]; /* empty for the engine's */
    char text[160];
};

/* `policy` may be NULL. */
void finding_note(struct aodv_node *node, const struct aodv_finding *about, const char *policy,
                  const char *text);
void finding_withdraw(struct aodv_node *node, enum aodv_finding_kind kind,
                      struct aodv_addr subject);
const struct finding *finding_get(const struct aodv_node *node, enum aodv_finding_kind kind,
                                  struct aodv_addr subject);
/* Walks those of one kind that still last, from the newest (pass NULL). */
const struct finding *finding_next(const struct aodv_node *node, enum aodv_finding_kind kind,
                                   const struct finding *last);

#endif
