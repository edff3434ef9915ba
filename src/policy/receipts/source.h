/*
 * What a source keeps for each of its flows, and for each link that they have crossed.
 */
#ifndef AODVD_POLICY_RECEIPTS_SOURCE_H
#define AODVD_POLICY_RECEIPTS_SOURCE_H

#include "policy/receipts/receipts.h"

/* A link that loses the share p costs this much times -ln(1 - p). So delivery comes before airtime:
 * a loss of 5% outweighs 40 clean hops. */
#define COST_OF_LOSS 80000.0
#define TOTAL_LOSS 0.99
#define MAX_WATCHES 512

/* Two neighbors on a flow's path, the one nearer the source first. */
struct hop {
    struct aodv_addr near, far;
};

/* evidence.c */

/* A cumulative sum of log-likelihood ratios (Page's test), for "it loses the share `bad`" against
 * "it loses the share `usual`". Chance evens out in it, and steady loss does not. */
struct score {
    double value;
    unsigned asked, lost; /* packets, since it was last 0 */
    unsigned spells;      /* short stretches of time with loss, likewise */
    aodv_time lost_at;    /* when the last of those began */
};

#define MAX_CLASSES 6

struct link {
    struct hop ends;    /* in the order of their addresses */
    double asked, lost; /* recent packets */
    aodv_time used_at;
    struct score some, all; /* that it loses too many packets; that it loses every one */
    struct class_score {
        uint32_t class; /* such as one port or size */
        struct score score;
    } classes[MAX_CLASSES];
    aodv_time broke_at;

    /* Of a faulty link: */
    aodv_time faulty_until;
    double weight;    /* the cost of its loss */
    unsigned repeats; /* each doubles the weight */
    bool searched;    /* a search has had the weight since the last fault */
    bool by_silence;  /* no data is known to be lost */
    bool breaking; /* during the silence it also failed its link checks, so it may just have broken
                    */
    bool unexplained;           /* it loses more than its link checks do */
    bool named;                 /* the log has said so */
    unsigned clean;             /* packets that it has carried since it last looked bad */
    struct aodv_addr listed_as; /* the end under which the operator sees it */
    struct aodv_addr confessed; /* the end that said it had dropped packets, if any */
};

/* What one report shows of one link. */
struct crossing {
    struct hop hop;
    struct aodv_addr dest;
    const struct aodv_sample *packets[MAX_PRINTS];
    size_t count;
    uint64_t lost;
    double link_loss;       /* by the near end's own measurements */
    double first_link_loss; /* of the path, by the source's own, allowing for chance */
    double credence;        /* 1, or less if queues were full, or the link was breaking */
    bool confessed;         /* the far end had them */
    bool on_trial;          /* the path is new, and has delivered nothing yet */
};

/* What is wrong with a flow's path, from the mildest. */
enum trouble {
    TROUBLE_NONE,
    TROUBLE_DOUBT,       /* perhaps nothing; the next audit should follow soon */
    TROUBLE_POOR_LINK,   /* a link loses much, and so do its checks */
    TROUBLE_SOME_HARMED, /* a link loses data alone */
    TROUBLE_MOST_HARMED, /* it loses most of it, or the path has a node that did */
    TROUBLE_UNJUDGED,    /* the path is silent, or keeps changing */
};

void score_add(struct score *score, bool lost, double usual, double bad, double credence);
bool link_is_faulty(struct aodv_context *ctx, const struct link *link);
bool evidence_is_faulty(struct aodv_context *ctx, struct hop hop);
/* The share that this source's links lose as a rule. */
double evidence_usual_loss(struct aodv_context *ctx);
/* Count all of a report's crossings before you weigh any, since each is weighed against the others.
 */
void evidence_count(struct aodv_context *ctx, const struct crossing *crossing);
enum trouble evidence_weigh(struct aodv_context *ctx, const struct crossing *crossing);
/* Audits get no further than this link, or it is in a path whose loss cannot be located. */
void evidence_silence(struct aodv_context *ctx, struct hop hop, bool breaking);
/* The destination has since said what share of the data of that time was lost, beyond the usual. */
void evidence_explain_silence(struct aodv_context *ctx, struct hop hop, struct aodv_addr dest,
                              double loss);
/* A pinned path broke here. */
void evidence_break(struct aodv_context *ctx, struct hop hop);

/* weights.c */

void weights_gather(struct aodv_context *ctx, struct weights *weights, uint32_t salt);
/* The chance that a node is the cause of the faulty links that it is in. It is named in the log
 * only if that is nearly certain. */
double weights_suspicion(struct aodv_context *ctx, struct aodv_addr node);
#define NEARLY_CERTAIN 0.96
/* Whether any relay of the path is nearly certain to be such a cause. */
bool weights_has_culprit(struct aodv_context *ctx, const struct path *path);

/* Whether the faults are more than moving nodes cause: a link has harmed data or failed again, or
 * one node is behind several. */
bool weights_show_harm(struct aodv_context *ctx);

/* chain.c */

/* A report as the source reads it. Entry i is from path.hops[i]. */
struct chain {
    struct path path;
    struct chain_entry {
        uint8_t flags;
        double link_loss;
        uint64_t has;
    } entries[MAX_PATH];
    size_t count;
    size_t trusted; /* so many entries from the first are authentic */
    bool complete; /* the last is the audit's end, and is authentic, whatever those before it are */
};

/* An audit that is under way. If it times out it is sent again as it is, so a late report counts.
 */
struct round {
    enum { ROUND_NONE, ROUND_AUDIT, ROUND_INTRODUCTION, ROUND_SETUP } kind;
    struct audit audit;
    uint64_t digest;
    uint64_t fingerprints[MAX_PRINTS];
    struct path expected; /* the hops that it must take, of which at least the first is known */
    uint32_t first_id, last_id;
    aodv_time began, sent_at, due;
};

void chain_read(struct aodv_context *ctx, struct chain *chain, const struct round *round,
                const struct aodv_message *report);
/* The link that leads to the hop with this index. */
struct hop path_hop(struct aodv_context *ctx, const struct path *path, size_t index);

/* The watch over one flow */

/* A packet whose fate is open. */
struct probe {
    struct aodv_sample sample;
    bool strayed;  /* it went by some earlier path */
    bool silenced; /* it went over watch->silent_hop, while audits did not */
    bool hidden;   /* only the destination can tell that it is asked about */
};

/* The lightest of some offers. */
struct choice {
    bool is_made;
    struct candidate way;
    aodv_time took; /* from the search to the offer */
};

struct setup {
    struct path path;
    uint32_t id;
    uint64_t digest;
    aodv_time sent_at;
};

struct steering {
    enum trouble want;    /* from the next search */
    enum trouble purpose; /* of the last */
    uint32_t search;      /* the ID of the one whose offers count, or 0 */
    aodv_time searched_at, search_ends, decide_at, rest_until, rest_period, pinned_at;
    aodv_time broke_at, hold_until; /* after a break, its packets wait for a search until then */
    struct weights weights;         /* of that search */
    bool moved;
    unsigned setups;  /* for that search */
    unsigned reviews; /* searches that may yet show that the last move was a mistake */
    struct choice best;
    struct choice spare; /* of those that came during the first setup, in case that fails */
    struct path trying;  /* that is being set up */
    /* The last setup, if no complete report came in time, and the link that was blamed. */
    struct unconfirmed {
        struct setup setup;
        struct hop charged;
    } unconfirmed;
};

struct watch {
    struct flow_key flow;
    struct path path; /* as last reported, or as pinned; empty if it is not known */
    bool pinned, on_trial;
    bool delivers;      /* by the last audit that could tell */
    struct setup setup; /* that pinned it */
    struct aodv_addr via;
    aodv_time traffic_at;
    double recent_asked, recent_lost; /* packets, for the operator */

    /* audit.c */
    struct round round;
    struct chain furthest; /* of the round's reports that broke off */
    struct path claimed;   /* by the last report that had a hop with no key */
    uint64_t introduced;   /* a set of hops, by index, that have had their chance to show a key */
    unsigned hasty, silences;
    aodv_time look_at; /* whether an audit is due */
    aodv_time asked_at, round_trip, quickest, queueing;
    aodv_time quickest_per_hop; /* on the last path that had a report */

    /* probes.c */
    struct probe probes[MAX_PRINTS];
    size_t probe_count;
    aodv_time picked_until;
    struct aodv_addr secret_with; /* the end that has the sampling secret, since this time */
    aodv_time secret_since;
    struct hop silent_hop;
    struct score unlocated;
    bool broke_unjudged; /* its route has broken, and no packet is known to have arrived since */

    struct steering steering;
};

/* audit.c */
struct watch *watch_find(struct aodv_context *ctx, struct flow_key flow);
/* As aodv_wait(), but no more than this flow's own audits suggest. The engine's figure is for all
 * links, and one that is breaking can make it far too long just when a search is needed. */
aodv_time watch_wait(struct aodv_context *ctx, const struct watch *watch, aodv_time at_least,
                     unsigned hops);
/* Swaps keys with the hops of steering.trying, and then pins the flow to it. */
void audit_set_up(struct aodv_context *ctx, struct watch *watch);

/* probes.c */
size_t probes_waiting(struct aodv_context *ctx, const struct watch *watch);
/* Adds new packets to the open ones, up to `most` in all, and puts them in the round. */
void probes_pick(struct aodv_context *ctx, struct watch *watch, size_t most);
/* Takes a complete report, before watch->path becomes the chain's. */
enum trouble probes_settle(struct aodv_context *ctx, struct watch *watch,
                           const struct chain *chain);
/* The path has changed. What has been sent until now shows nothing about the new one. */
void probes_leave_path(struct aodv_context *ctx, struct watch *watch);
/* The route has broken under the flow. */
void probes_note_break(struct aodv_context *ctx, struct watch *watch);
void probes_note_silence(struct watch *watch, struct hop hop);

/* steering.c */
void steering_seek(struct aodv_context *ctx, struct watch *watch, enum trouble trouble);
/* Whether a search could begin now, or is under way. */
bool steering_is_ready(struct aodv_context *ctx, const struct watch *watch);
/* The routes have given the flow a new path. */
void steering_review(struct aodv_context *ctx, struct watch *watch);
/* The setup has ended: at this link, or with success if that is NULL. */
void steering_set_up(struct aodv_context *ctx, struct watch *watch, const struct hop *failed_at);
/* The pinned path has broken. */
void steering_broke(struct aodv_context *ctx, struct watch *watch);
/* An audit has shown that the data arrives. */
void steering_confirm(struct aodv_context *ctx, struct watch *watch);
/* A path that was silent, or is new, has delivered something. */
void steering_relent(struct aodv_context *ctx, struct watch *watch);
void steering_timer(struct aodv_context *ctx, struct watch *watch);

#endif
