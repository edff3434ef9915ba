/*
 * usage: hunt MODE SEED RUNS
 *
 * Searches for the plot that costs a flow the most. It tries random ones first, and then changes
 * the worst so far, one move at a time. Each new worst is printed as an entry for test_insiders.c.
 * Exits with 1 if any plot breaks the bound.
 */
#include "plot.h"

#include <stdio.h>
#include <stdlib.h>

#define MOVES 16
#define MOST_CHOICES 9
#define MOST_INSIDERS 3
#define MESHES 1000

/* The first choice of each is to leave the option out. */
static const char *const choices[MOVES][MOST_CHOICES + 1] = {
    {"", "harm=payload", "harm=replace", "harm=ttl"},
    {"", "percent=0", "percent=4", "percent=10", "percent=30", "percent=70"},
    {"", "after=300ms", "after=1s", "after=4s"},
    {"", "turn=100ms", "turn=240ms", "turn=480ms", "turn=2s"},
    {"", "pause=300ms", "pause=1s", "pause=5s"},
    {"", "alternate=yes"},
    {"", "receipts=drop", "receipts=delay"},
    {"", "reports=sent", "reports=not-seen", "reports=blind", "reports=cut", "reports=spoiled",
     "reports=padded", "reports=broken", "reports=forged"},
    {"", "offers=short", "offers=invented"},
    {"", "acks=75", "acks=40"},
    {"", "errors=1ms", "errors=400ms", "errors=2s"},
    {"", "accuse=300ms", "accuse=300ms far=yes"},
    {"", "swallow=yes"},
    {"", "stunt=yes"},
    {"", "repeat=yes"},
    {"", "stretch=yes"},
};

struct genes {
    int mesh, insiders, change_ms;
    int picks[2][MOVES];
};

static int pick(struct sim *dice, int move)
{
    int count = 0;

    while (choices[move][count])
        count++;
    return (int)sim_random(dice, (uint64_t)count);
}

static void mutate(struct sim *dice, struct genes *genes)
{
    int move = (int)sim_random(dice, MOVES + 3), phases = 1 + (int)sim_random(dice, 3);

    if (move == MOVES)
        genes->mesh = 1 + (int)sim_random(dice, MESHES);
    else if (move == MOVES + 1)
        genes->insiders = 1 + (int)sim_random(dice, MOST_INSIDERS);
    else if (move == MOVES + 2)
        genes->change_ms = (int)sim_random(dice, 8000);
    for (int phase = 0, choice = move < MOVES ? pick(dice, move) : -1; choice >= 0 && phase < 2;
         phase++)
        if (phases >> phase & 1)
            genes->picks[phase][move] = choice;
}

static struct genes random_genes(struct sim *dice)
{
    struct genes genes = {1 + (int)sim_random(dice, MESHES), MOST_INSIDERS,
                          (int)sim_random(dice, 8000)};

    for (int i = 0; i < MOVES; i++)
        mutate(dice, &genes);
    return genes;
}

static struct plot spell_out(const struct genes *genes, char texts[2][256])
{
    for (int phase = 0; phase < 2; phase++) {
        int size = 0;

        texts[phase][0] = '\0';
        for (int move = 0; move < MOVES; move++)
            if (genes->picks[phase][move])
                size += snprintf(texts[phase] + size, (size_t)(256 - size), "%s%s", size ? " " : "",
                                 choices[move][genes->picks[phase][move]]);
    }
    return (struct plot){genes->mesh, genes->insiders, genes->change_ms, {texts[0], texts[1]}};
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;

    struct sim *dice = sim_new(strtoull(argv[2], NULL, 10), 0);
    long runs = strtol(argv[3], NULL, 10);
    struct genes worst = {0};
    int most_lost = -1, status = 0;

    for (long run = 0; run < runs; run++) {
        struct genes genes = worst;
        char texts[2][256];

        if (run <= runs / 3)
            genes = random_genes(dice);
        else
            mutate(dice, &genes);

        struct plot plot = spell_out(&genes, texts);
        struct plot_result result = plot_run(argv[1], &plot);
        if (result.lost > most_lost || result.lost > result.bound)
            printf("{%d, %d, %d, {\"%s\", \"%s\"}}, /* lost %d, bound %d, %.0f%% at the end, %u "
                   "framed */\n",
                   plot.mesh, plot.insiders, plot.change_ms, texts[0], texts[1], result.lost,
                   result.bound, result.end_percent, result.framed);
        status |= result.lost > result.bound;
        if (result.lost > most_lost) {
            most_lost = result.lost;
            worst = genes;
        }
    }
    sim_free(dice);
    return status;
}
