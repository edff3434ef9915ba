#include "policy/lib/trial.h"

#include <stdarg.h>
#include <stdio.h>

#define SUSPICION_SIZE 112
#define FIRST_QUESTIONS 2
#define MAX_QUESTIONS 8
/* An answer with hop count 0 could be for a second interface, so it weighs half. */
#define WEIGHT_TO_CONVICT 4
#define ROUND_TRIPS_TO_ANSWER 3
/* Twice the longest time on the blacklist. */
#define LONGEST_PROBATION (48 * HOUR)

struct trial {
    struct aodv_addr neighbor;
    enum { TRIAL_NONE, TRIAL_RUNNING, TRIAL_CLEARED, TRIAL_LIED, TRIAL_CONVICTED } state;
    bool on_probation;
    bool inconclusive;  /* it has lied, but not enough, and there are questions left */
    bool answered_late; /* too late to convict it, but it must not be cleared either */
    struct charge charge;
    aodv_time ends; /* or ended */
    struct question {
        struct aodv_addr addr;
        aodv_time asked;
        bool answered;
    } questions[MAX_QUESTIONS];
    size_t question_count;
    unsigned weight;
    struct addr_list lies;
    char suspicion[SUSPICION_SIZE];
};

const char *trials_configure(struct aodv_context *ctx, aodv_time block)
{
    struct trials *trials = aodv_state(ctx);

    trials->block = block;
    return ENSURE_EXPIRING(ctx, trials->table, struct trial, neighbor, MAX_NEIGHBORS,
                           LONGEST_PROBATION)
               ? NULL
               : OUT_OF_MEMORY;
}

static void ask(struct aodv_context *ctx, struct trial *trial, size_t total)
{
    const struct aodv_neighbor *neighbor = aodv_neighbor(ctx, trial->neighbor);
    aodv_time round_trip = neighbor ? neighbor->patience : AODV_SECOND / 10;

    trial->ends = aodv_now(ctx) + ROUND_TRIPS_TO_ANSWER * round_trip;
    aodv_wake(ctx, trial->ends);
    while (trial->question_count < total) {
        struct aodv_addr addr = unused_address(ctx);
        struct aodv_message request;

        if (!aodv_addr_is_set(addr) || aodv_addr_equal(addr, trial->neighbor))
            return;
        trial->questions[trial->question_count++] = (struct question){addr, aodv_now(ctx), false};
        aodv_compose(ctx, &request, AODV_RREQ);
        request.to = trial->neighbor;
        request.reliable = true;
        request.flags = AODV_RREQ_DEST_ONLY | AODV_RREQ_UNKNOWN_SEQ;
        request.dest = addr;
        aodv_send(ctx, &request, NULL);
    }
}

static void start(struct aodv_context *ctx, struct trial *trial)
{
    struct trials *trials = aodv_state(ctx);

    trials->held++;
    trial->state = TRIAL_RUNNING;
    trial->question_count = trial->lies.count = 0;
    trial->weight = 0;
    trial->inconclusive = trial->answered_late = false;
    ask(ctx, trial, FIRST_QUESTIONS);
}

static void convict(struct aodv_context *ctx, struct trial *trial)
{
    struct trials *trials = aodv_state(ctx);

    trials->convictions++;
    trial->state = TRIAL_CONVICTED;
    aodv_convict(ctx, trial->neighbor, trials->block,
                 "%s, then answered requests for %s and %s that only they may answer",
                 trial->suspicion, AODV_ADDR_TEXT(trial->lies.addrs[0]),
                 AODV_ADDR_TEXT(trial->lies.addrs[1]));
}

static enum aodv_verdict open_trial(struct aodv_context *ctx, struct charge charge,
                                    const char *suspicion)
{
    struct trials *trials = aodv_state(ctx);
    struct trial *trial = aodv_table_put(trials->table, &charge.neighbor);

    if (!trial)
        return AODV_DOUBT;

    aodv_time since = aodv_now(ctx) - trial->ends;
    if (trial->state == TRIAL_CLEARED && since < charge.cleared_for)
        return trial->answered_late ? AODV_DOUBT : AODV_ACCEPT;
    if (trial->state == TRIAL_RUNNING) {
        trial->charge.drop_only &= charge.drop_only;
        return AODV_DOUBT;
    }
    trial->charge = charge;
    snprintf(trial->suspicion, sizeof trial->suspicion, "%s", suspicion);
    if (trial->state != TRIAL_LIED || since >= trials->block) {
        start(ctx, trial);
        return AODV_DOUBT;
    }
    if (!charge.drop_only)
        convict(ctx, trial);
    return AODV_DROP;
}

enum aodv_verdict trial_open(struct aodv_context *ctx, struct charge charge, const char *suspicion,
                             ...)
{
    char text[SUSPICION_SIZE];
    va_list args;

    va_start(args, suspicion);
    vsnprintf(text, sizeof text, suspicion, args);
    va_end(args);
    if (!aodv_self(ctx)->literal || !charge.paper_bars_for)
        return open_trial(ctx, charge, text);
    if (!charge.drop_only)
        aodv_bar_replies(ctx, charge.neighbor, charge.paper_bars_for, text);
    return AODV_DROP;
}

static struct question *question_answered(struct aodv_context *ctx, struct trial *trial,
                                          const struct aodv_message *reply)
{
    const struct aodv_search *search = aodv_search(ctx, reply->origin, reply->dest);

    for (size_t i = 0; search && i < trial->question_count; i++) {
        struct question *question = &trial->questions[i];

        /* A later request means that this node has begun to look for the address in earnest. */
        if (aodv_addr_equal(question->addr, reply->dest) && search->last == question->asked)
            return question;
    }
    return NULL;
}

static void weigh(struct aodv_context *ctx, struct trial *trial, const struct aodv_message *lie)
{
    trial->weight += lie->hops == 0 ? 1 : 2;
    addr_list_add(&trial->lies, lie->dest);
    if (trial->weight < WEIGHT_TO_CONVICT) {
        /* Its other answer is likely on the way, so more questions wait for the timer. */
        trial->state = TRIAL_RUNNING;
        trial->inconclusive = trial->question_count < MAX_QUESTIONS;
        aodv_wake(ctx, trial->ends);
        return;
    }
    trial->state = TRIAL_LIED;
    trial->ends = aodv_now(ctx);
    aodv_settle(ctx, trial->neighbor, NO_ADDRESS, AODV_DROP);
    if (!trial->charge.drop_only)
        convict(ctx, trial);
}

bool trial_takes(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct trials *trials = aodv_state(ctx);
    struct trial *trial =
        msg->kind == AODV_KIND_REPLY ? aodv_table_get(trials->table, &msg->from) : NULL;

    if (!trial)
        return false;

    struct question *question =
        aodv_owns(ctx, msg->origin) ? question_answered(ctx, trial, msg) : NULL;
    if (question) {
        aodv_because(ctx, AODV_DROP, "it answers a test request");
        if (aodv_now(ctx) - question->asked >= AODV_TEST_SILENCE)
            trial->answered_late = true;
        else if (!question->answered &&
                 (trial->state == TRIAL_RUNNING || trial->state == TRIAL_CLEARED))
            weigh(ctx, trial, msg);
        question->answered = true;
        return true;
    }
    if (!trial->on_probation || !is_secondhand_reply(msg))
        return false;
    trial_open(ctx, trial->charge, "offered %s after an earlier conviction",
               AODV_ADDR_TEXT(msg->dest));
    aodv_because(ctx, AODV_DROP, "its sender has lied before, and is being tested");
    return true;
}

/* A liar that has served its time must pass a trial before its replies count again. */
void trial_event(struct aodv_context *ctx, const struct aodv_event *event)
{
    struct trials *trials = aodv_state(ctx);

    if (event->type != AODV_EVENT_BLACKLIST_REMOVE)
        return;

    struct trial *trial = aodv_table_get(trials->table, &event->subject);
    if (trial && trial->state == TRIAL_CONVICTED) {
        trial->state = TRIAL_NONE;
        trial->on_probation = event->duration > 0;
    }
}

void trial_timer(struct aodv_context *ctx)
{
    struct trials *trials = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct trial, trial, trials->table) {
        if (trial->state == TRIAL_CLEARED &&
            aodv_now(ctx) - trial->ends > MAX(trial->charge.cleared_for, MINUTE)) {
            aodv_table_delete(trials->table, trial);
            continue;
        }
        if (trial->state != TRIAL_RUNNING)
            continue;
        const struct aodv_neighbor *neighbor = aodv_neighbor(ctx, trial->neighbor);
        /* A neighbor that has stalled has not passed. */
        if (neighbor && neighbor->silent)
            trial->ends = aodv_now(ctx) + neighbor->patience;
        if (aodv_now(ctx) < trial->ends) {
            aodv_wake(ctx, trial->ends);
            continue;
        }
        /* It may lie only now and then. */
        if (trial->inconclusive) {
            trial->inconclusive = false;
            ask(ctx, trial, MAX_QUESTIONS);
            continue;
        }
        trial->state = TRIAL_CLEARED;
        trial->on_probation = false;
        if (trial->charge.clears_doubt && !trial->answered_late)
            aodv_settle(ctx, trial->neighbor, NO_ADDRESS, AODV_ACCEPT);
    }
}

void trial_status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct trials *trials = aodv_state(ctx);

    counter(sink, "trials", trials->held);
    counter(sink, "convictions", trials->convictions);
}
