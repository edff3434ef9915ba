/*
 * A relay can keep a true message, and send it again under a new seal of its own.
 *
 * So an author counts its messages. Each is remembered for as long as an honest copy may
 * come. After that only its count is kept, and all that the author signed up to it is old.
 */
#include "policy/sign/sign.h"

#include <string.h>

/* No honest copy of a message comes this long after the first, beyond crossing the mesh. */
#define LATEST_COPY (5 * AODV_SECOND)
#define MAX_SIGHTINGS 8192
/* Nothing shows which of an author's starts was the last, so each has its own count. */
#define LIVES 8

/* It never expires: that would make the author's old messages new. Only certified addresses
 * have one. */
struct author {
    struct aodv_addr addr;
    struct life {
        uint8_t index[INDEX_SIZE];
        uint32_t last_old;
    } lives[LIVES]; /* the one last heard of comes first */
};

bool repeats_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_TABLE(ctx, state->sightings, struct sighting, digest, MAX_SIGHTINGS) &&
           ENSURE_TABLE(ctx, state->authors, struct author, addr, MAX_DESTINATIONS);
}

void repeats_number(struct aodv_context *ctx, struct authorship *authorship)
{
    struct state *state = aodv_state(ctx);

    if (state->counter == 0 || state->counter == UINT32_MAX) {
        aodv_random(ctx, state->index, INDEX_SIZE);
        state->counter = 0;
    }
    memcpy(authorship->index, state->index, INDEX_SIZE);
    aodv_u32_write(authorship->counter, ++state->counter);
}

/* LIVES if there is none. */
static size_t find_life(const struct author *author, const uint8_t index[INDEX_SIZE])
{
    size_t at = 0;

    while (at < LIVES && memcmp(author->lives[at].index, index, INDEX_SIZE) != 0)
        at++;
    return at;
}

bool repeats_is_old(struct aodv_context *ctx, struct aodv_addr addr,
                    const struct authorship *authorship)
{
    const struct state *state = aodv_state(ctx);
    const struct author *author = aodv_table_get(state->authors, &addr);
    size_t at = author ? find_life(author, authorship->index) : LIVES;

    return at < LIVES && aodv_u32_read(authorship->counter) <= author->lives[at].last_old;
}

static void retire(struct state *state, struct sighting *sighting)
{
    struct author *author = aodv_table_put(state->authors, &sighting->author);

    if (author) {
        size_t at = find_life(author, sighting->index);
        uint32_t before = at < LIVES ? author->lives[at].last_old : 0;

        memmove(author->lives + 1, author->lives, MIN(at, LIVES - 1) * sizeof *author->lives);
        memcpy(author->lives->index, sighting->index, INDEX_SIZE);
        author->lives->last_old = MAX(before, sighting->counter);
    }
    aodv_table_delete(state->sightings, sighting);
    state->sighting_count--;
}

static aodv_time retires_at(struct aodv_context *ctx, const struct sighting *sighting)
{
    const struct aodv_self *self = aodv_self(ctx);

    return sighting->first_at + LATEST_COPY + 2 * self->hop_time * self->diameter;
}

struct sighting *repeats_add(struct aodv_context *ctx, const uint8_t digest[DIGEST_SIZE],
                             struct aodv_addr author, const struct authorship *authorship)
{
    struct state *state = aodv_state(ctx);

    if (state->sighting_count == MAX_SIGHTINGS)
        retire(state, aodv_table_next(state->sightings, NULL));

    struct sighting *sighting = aodv_table_put(state->sightings, digest);
    if (!sighting)
        return NULL;
    state->sighting_count++;
    sighting->author = author;
    memcpy(sighting->index, authorship->index, INDEX_SIZE);
    sighting->counter = aodv_u32_read(authorship->counter);
    sighting->first_at = aodv_now(ctx);
    aodv_wake(ctx, retires_at(ctx, sighting));
    return sighting;
}

void repeats_timer(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);
    struct sighting *oldest;

    while ((oldest = aodv_table_next(state->sightings, NULL)) &&
           retires_at(ctx, oldest) <= aodv_now(ctx))
        retire(state, oldest);
    if (oldest)
        aodv_wake(ctx, MAX(retires_at(ctx, oldest), aodv_now(ctx) + AODV_SECOND));
}
