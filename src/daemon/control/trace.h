/*
 * Runs a trace that a client has asked for.
 *
 * With a route, it asks each hop how many of this node's packets have passed, sends some probes,
 * and asks again. So it counts real data too, and a relay gains nothing by sparing the probes. Past
 * a hop that knows no traces, it goes on as traceroute does. With no route, it floods the question.
 */
#ifndef AODVD_DAEMON_CONTROL_TRACE_H
#define AODVD_DAEMON_CONTROL_TRACE_H

#include "daemon/mesh/meshes.h"
#include "daemon/support/json.h"

struct tracer;

/* Calls `done` once, from the event loop, with a reply that it takes over. NULL if the trace cannot
 * begin. */
struct tracer *tracer_new(const struct meshes *meshes, struct aodv_addr dest,
                          void (*done)(void *user, json_object *reply), void *user,
                          struct aodv_text *error);
/* Takes the word of any trace. Never calls the engine. */
void tracer_take_word(struct tracer *tracer, const struct trace_word *word);
/* Accepts NULL. */
void tracer_free(struct tracer *tracer);

#endif
