/*
 * What each link has lost of this source's packets, over all its flows.
 * A link is excused for the loss that its own checks show, but only within limits that the source's
 * other links set. Only those links count that the suspect is not in, so nothing that it does or
 * claims can raise its own limit. Where all links lose 20%, none is faulty. Where the others are
 * clean, 5% is.
 *
 * Each link has a score, which lost packets raise and delivered ones lower. The link is faulty at a
 * level that chance reaches about once in a million packets, with loss at three separate times.
 * Loss counts for less, down to an eighth, while queues are full.
 */
#include "policy/receipts/source.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_LINKS 1024
#define RECENT_PACKETS 2000
#define RECENT MINUTE
/* Chance reaches this score about once in a million packets. */
#define LIMIT 14.0
/* One fade or broken link can cost two spells' packets. A full queue has longer spells. */
#define LOSSY_SPELLS 3
#define SPELL (250 * AODV_MS)
#define CONGESTED_SPELL AODV_SECOND
#define NEARLY_ALL 0.95
#define MOST_LOST 0.9
#define SCORE_MEMORY (2 * MINUTE)
/* An excuse is at most this many times the median loss of the other links. */
#define TIMES_USUAL 4
#define MOST_EXCUSED 0.6
#define CHECK_MARGIN 1.5
#define PACKETS_TO_TRUST_CHECKS 5.0
#define PACKETS_ON_CHECKS_ALONE 750
/* Silence may be a stall, or a node that does not know audits. So it weighs as this much loss. */
#define SILENCE_AS_LOSS 0.7
#define NOISE_IN_SILENCE 0.1
#define MOST_DOUBLINGS 12
#define MOST_PERIOD_DOUBLINGS 3
#define PACKETS_TO_REDEEM 1000

bool evidence_configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    return ENSURE_EXPIRING(ctx, state->links, struct link, ends, MAX_LINKS,
                           (opt->avoid << MOST_PERIOD_DOUBLINGS) + opt->avoid);
}

static struct hop in_order(struct hop hop)
{
    return memcmp(&hop.near, &hop.far, sizeof hop.near) < 0 ? hop : (struct hop){hop.far, hop.near};
}

static struct link *link_put(struct aodv_context *ctx, struct hop hop)
{
    struct state *state = aodv_state(ctx);

    hop = in_order(hop);
    return aodv_table_put(state->links, &hop);
}

bool link_is_faulty(struct aodv_context *ctx, const struct link *link)
{
    return link && aodv_now(ctx) < link->faulty_until;
}

bool evidence_is_faulty(struct aodv_context *ctx, struct hop hop)
{
    const struct state *state = aodv_state(ctx);

    hop = in_order(hop);
    return link_is_faulty(ctx, aodv_table_get(state->links, &hop));
}

/* Excuses */

static int compare_shares(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

/* Of the recent links that this node is not in. Droppers' links are left out. */
struct usual {
    double median;
    /* These allow for chance, with two standard deviations. */
    double least, limit;
    bool is_known;
};

static float median_of(float *shares, size_t count)
{
    qsort(shares, count, sizeof *shares, compare_shares);
    return shares[(count - 1) / 2];
}

static struct usual usual_loss(struct aodv_context *ctx, struct aodv_addr without, bool sound_only)
{
    const struct state *state = aodv_state(ctx);
    float shown[MAX_LINKS], limits[MAX_LINKS];
    double least = MOST_EXCUSED;
    size_t count = 0;

    AODV_TABLE_FOREACH(const struct link, link, state->links) {
        if (link->asked == 0 || aodv_now(ctx) - link->used_at >= RECENT ||
            (link_is_faulty(ctx, link) && (link->unexplained || sound_only)) ||
            aodv_addr_equal(link->ends.near, without) || aodv_addr_equal(link->ends.far, without))
            continue;

        double share = fmin(link->lost / link->asked, MOST_EXCUSED);
        double chance = (2 * sqrt(link->lost) + 0.5) / (link->asked + 0.5);
        least = fmin(least, share + chance);
        limits[count] = (float)fmin(TIMES_USUAL * share + chance, MOST_EXCUSED);
        shown[count++] = (float)share;
    }
    if (count == 0)
        return (struct usual){0};
    return (struct usual){median_of(shown, count), least, median_of(limits, count), true};
}

double evidence_usual_loss(struct aodv_context *ctx)
{
    return usual_loss(ctx, NO_ADDRESS, true).median;
}

/* On a path of one or two hops there may be no other links. This node's own checks of its first
 * link must then do, but only for a while, as the suspect can spoil them. */
static double excuse_as(struct aodv_context *ctx, struct aodv_addr suspect, const struct link *link,
                        const struct crossing *crossing)
{
    struct usual usual = usual_loss(ctx, suspect, false);

    if (!usual.is_known)
        return link->asked < PACKETS_ON_CHECKS_ALONE
                   ? fmin(CHECK_MARGIN * crossing->first_link_loss, MOST_EXCUSED)
                   : 0;

    /* Checks are small, so they are lost less often than data, and at first there are few. */
    double by_checks = CHECK_MARGIN * crossing->link_loss + PACKETS_TO_TRUST_CHECKS / link->asked;
    return fmin(fmax(by_checks, usual.least), usual.limit);
}

/* Either end may be the cause, so the smaller of their excuses counts. The flow's own ends are not
 * suspects. */
static double excuse_for(struct aodv_context *ctx, const struct link *link,
                         const struct crossing *crossing)
{
    struct hop hop = crossing->hop;

    if (aodv_owns(ctx, hop.near))
        return excuse_as(ctx, hop.far, link, crossing);
    if (aodv_addr_equal(hop.far, crossing->dest))
        return excuse_as(ctx, hop.near, link, crossing);
    return fmin(excuse_as(ctx, hop.near, link, crossing), excuse_as(ctx, hop.far, link, crossing));
}

/* Faults */

struct reason {
    char text[160];
};

static struct reason describe(struct hop hop, const char *what)
{
    struct reason text;

    snprintf(text.text, sizeof text.text, "%s between %s and %s", what, AODV_ADDR_TEXT(hop.near),
             AODV_ADDR_TEXT(hop.far));
    return text;
}

/* The operator sees a link under the address of one of its ends. */
static void list(struct aodv_context *ctx, struct link *link, struct hop hop, struct aodv_addr end,
                 const char *what)
{
    if (!aodv_addr_equal(link->listed_as, end))
        aodv_note_finding(ctx, &(struct aodv_finding){AODV_FINDING_AVOIDED, link->listed_as}, NULL);
    link->listed_as = end;
    aodv_note_finding(ctx,
                      &(struct aodv_finding){AODV_FINDING_AVOIDED, end,
                                             link->faulty_until - aodv_now(ctx), hop.near, hop.far},
                      describe(hop, what).text);
}

static void clear(struct aodv_context *ctx, struct link *link)
{
    link->faulty_until = 0;
    aodv_note_finding(ctx, &(struct aodv_finding){AODV_FINDING_AVOIDED, link->listed_as}, NULL);
    link->listed_as = NO_ADDRESS;
}

static void name(struct aodv_context *ctx, struct link *link, struct hop hop, struct aodv_addr dest,
                 bool is_sure)
{
    static const char harm[] = "data is lost or changed";
    double near = weights_suspicion(ctx, hop.near), far = weights_suspicion(ctx, hop.far);
    struct aodv_addr likelier = near > far ? hop.near : hop.far;

    list(ctx, link, hop,
         aodv_addr_equal(hop.far, dest) && !aodv_owns(ctx, hop.near) ? hop.near : likelier, harm);
    if (link->named)
        return;
    link->named = true;
    if (is_sure && fmax(near, far) >= NEARLY_CERTAIN && !aodv_addr_equal(likelier, dest))
        aodv_report_avoiding(ctx, likelier, dest, link->faulty_until - aodv_now(ctx),
                             describe(hop, harm).text);
    else
        aodv_log(ctx, "avoiding a link for %s: %s", AODV_ADDR_TEXT(dest), describe(hop, harm).text);
}

/*
 * A link that a search has chosen in spite of its weight, and that fails again, doubles that
 * weight. So the honest path is the lightest in the end, whatever suspicion its nodes are under.
 * But a link that loses only what its own checks do is just a poor one, and keeps the weight of its
 * loss.
 */
static void find_faulty(struct aodv_context *ctx, struct link *link, double weight,
                        bool unexplained)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (!link_is_faulty(ctx, link)) {
        state->faults++;
        link->named = link->unexplained = false;
        link->confessed = NO_ADDRESS;
        link->weight = 0;
    }
    link->repeats = MIN(link->repeats + (link->searched && unexplained), MOST_DOUBLINGS);
    link->searched = false;
    link->weight = unexplained ? fmax(weight, link->weight) : weight;
    link->unexplained |= unexplained;
    link->clean = 0;
    link->faulty_until = aodv_now(ctx) + (opt->avoid << MIN(link->repeats, MOST_PERIOD_DOUBLINGS));
}

static double cost_of(double loss)
{
    return -COST_OF_LOSS * log(1 - fmin(loss, TOTAL_LOSS));
}

void evidence_silence(struct aodv_context *ctx, struct hop hop, bool breaking)
{
    struct link *link = link_put(ctx, hop);

    if (!link)
        return;
    link->breaking = breaking;
    link->by_silence |= !link_is_faulty(ctx, link);
    find_faulty(ctx, link, cost_of(SILENCE_AS_LOSS), true);
}

void evidence_explain_silence(struct aodv_context *ctx, struct hop hop, struct aodv_addr dest,
                              double loss)
{
    struct link *link = link_put(ctx, hop);

    if (!link_is_faulty(ctx, link) || !link->by_silence)
        return;
    if (loss < NOISE_IN_SILENCE) {
        clear(ctx, link);
        link->repeats = 0;
        link->searched = false;
    }
    if (loss < MOST_EXCUSED)
        return;
    link->by_silence = false;
    link->weight = cost_of(TOTAL_LOSS);
    if (!link->breaking)
        name(ctx, link, hop, dest, true);
}

/* Links break all the time where nodes move, but seldom the same one twice. */
void evidence_break(struct aodv_context *ctx, struct hop hop)
{
    const struct options *opt = aodv_options(ctx);
    struct link *link = link_put(ctx, hop);

    if (!link)
        return;
    if (link->broke_at && aodv_now(ctx) - link->broke_at < MIN(opt->avoid, RECENT))
        evidence_silence(ctx, hop, true);
    link->broke_at = aodv_now(ctx);
}

/* Scores */

void score_add(struct score *score, bool lost, double usual, double bad, double credence)
{
    score->value += lost ? credence * log(bad / usual) : log((1 - bad) / (1 - usual));
    score->value = fmin(score->value, 3 * LIMIT);
    score->asked++;
    score->lost += lost;
    if (score->value <= 0)
        *score = (struct score){0};
}

void evidence_count(struct aodv_context *ctx, const struct crossing *crossing)
{
    struct link *link = crossing->count > 0 ? link_put(ctx, crossing->hop) : NULL;

    if (!link)
        return;

    double kept =
        aodv_now(ctx) - link->used_at < RECENT ? fmin(RECENT_PACKETS / (link->asked + 1), 1) : 0;
    link->asked = link->asked * kept + (double)crossing->count;
    link->lost = link->lost * kept + __builtin_popcountll(crossing->lost);
    link->used_at = aodv_now(ctx);
}

enum { CLASSES_OF_A_PACKET = 3 };

/* Its port, its size, and its size to within a factor of two. */
static uint32_t class_of(const struct aodv_sample *packet, int which)
{
    uint32_t values[CLASSES_OF_A_PACKET] = {(uint32_t)packet->protocol << 16 | packet->port,
                                            packet->size, (uint32_t)ilogb(packet->size + 1)};

    return (uint32_t)(which + 1) << 24 | values[which];
}

/* A class gets a score when one of its packets is lost, in place of the least suspect one. */
static struct score *score_of_class(struct link *link, uint32_t class, bool lost)
{
    struct class_score *least = link->classes;

    for (struct class_score *each = link->classes; each < link->classes + MAX_CLASSES; each++) {
        if (each->class == class)
            return &each->score;
        if (each->score.value < least->score.value)
            least = each;
    }
    if (!lost)
        return NULL;
    *least = (struct class_score){class};
    return &least->score;
}

static void add_packet(struct score *score, const struct crossing *crossing, size_t index,
                       double usual, double bad)
{
    aodv_time sent_at = crossing->packets[index]->at;
    bool lost = crossing->lost >> index & 1;

    if (!score)
        return;
    if (sent_at - score->lost_at > SCORE_MEMORY)
        *score = (struct score){0};
    score_add(score, lost, usual, bad, crossing->credence);
    if (lost && (score->spells == 0 ||
                 sent_at - score->lost_at >= (crossing->credence < 1 ? CONGESTED_SPELL : SPELL))) {
        score->spells++;
        score->lost_at = sent_at;
    }
}

static const struct score *worse(const struct score *a, const struct score *b, unsigned spells)
{
    bool a_is_proof = a->value >= LIMIT && a->spells >= spells;
    bool b_is_proof = b->value >= LIMIT && b->spells >= spells;

    if (a_is_proof && b_is_proof)
        return (double)b->lost / b->asked > (double)a->lost / a->asked ? b : a;
    return a_is_proof || (!b_is_proof && a->value >= b->value) ? a : b;
}

static enum trouble convict(struct aodv_context *ctx, struct link *link,
                            const struct crossing *crossing, struct score score)
{
    double loss = (double)score.lost / score.asked;
    bool is_suspicious = loss > fmin(2 * crossing->link_loss, (1 + crossing->link_loss) / 2) &&
                         crossing->credence == 1;
    /* A relay can claim that its link is poor, or breaking. That spares it the log, and no more. */
    bool unexplained = is_suspicious || loss > MOST_EXCUSED;

    find_faulty(ctx, link, cost_of(loss), unexplained);
    link->by_silence = false;
    if (crossing->confessed)
        link->confessed = crossing->hop.far;
    link->some = link->all = (struct score){0};
    memset(link->classes, 0, sizeof link->classes);
    if (!is_suspicious)
        list(ctx, link, crossing->hop, crossing->hop.far, "the link is poor");
    if (!unexplained)
        return TROUBLE_POOR_LINK;
    if (is_suspicious)
        name(ctx, link, crossing->hop, crossing->dest,
             crossing->confessed || score.spells >= LOSSY_SPELLS);
    return loss > MOST_LOST ? TROUBLE_MOST_HARMED : TROUBLE_SOME_HARMED;
}

enum trouble evidence_weigh(struct aodv_context *ctx, const struct crossing *crossing)
{
    const struct options *opt = aodv_options(ctx);
    struct link *link = crossing->count > 0 ? link_put(ctx, crossing->hop) : NULL;

    if (!link)
        return TROUBLE_NONE;

    /* With these two shares, a score rises if the loss exceeds the excuse by about the tolerance.
     */
    double tolerance = (double)opt->tolerance / 100;
    double excuse = crossing->lost || link->some.value > 0 ? excuse_for(ctx, link, crossing) : 0;
    double usual = fmin(excuse + tolerance / 4, MOST_EXCUSED),
           bad = fmin(2 * usual + 2.5 * tolerance, (1 + usual) / 2);

    for (size_t i = 0; i < crossing->count; i++) {
        bool lost = crossing->lost >> i & 1;

        add_packet(&link->some, crossing, i, usual, bad);
        add_packet(&link->all, crossing, i, usual, NEARLY_ALL);
        for (int which = 0; which < CLASSES_OF_A_PACKET; which++)
            add_packet(score_of_class(link, class_of(crossing->packets[i], which), lost), crossing,
                       i, usual, NEARLY_ALL);
    }

    unsigned spells = crossing->on_trial ? 1 : LOSSY_SPELLS - crossing->confessed;
    const struct score *worst = worse(&link->some, &link->all, spells);
    for (size_t i = 0; i < MAX_CLASSES; i++)
        worst = worse(worst, &link->classes[i].score, spells);
    if (worst->value >= LIMIT && worst->spells >= spells)
        return convict(ctx, link, crossing, *worst);
    link->clean = worst->value < LIMIT / 2 ? link->clean + (unsigned)crossing->count : 0;
    if (link->clean >= PACKETS_TO_REDEEM && link->faulty_until)
        clear(ctx, link);
    return crossing->lost && worst->value >= LIMIT / 2 ? TROUBLE_DOUBT : TROUBLE_NONE;
}
