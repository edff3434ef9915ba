#include "daemon/control/discovery_report.h"

#include "daemon/control/report.h"

#define MAX_REPLIES 256

void discovery_report_begin(struct discovery_report *report, struct aodv_addr dest, aodv_time now)
{
    discovery_report_free(report);
    *report = (struct discovery_report){dest, now, .replies = json_object_new_array()};
}

bool discovery_report_note(struct discovery_report *report, const struct aodv_event *event)
{
    bool is_end =
        event->type == AODV_EVENT_DISCOVERY_FOUND || event->type == AODV_EVENT_DISCOVERY_FAILED;

    if (!aodv_addr_equal(event->subject, report->dest))
        return false;
    if (event->type == AODV_EVENT_REPLY && json_length(report->replies) < MAX_REPLIES)
        json_put_real(json_append(report->replies, report_event(event)), "elapsed_ms",
                      (double)(clock_now() - report->asked) / AODV_MS);
    if (!is_end || report->ended)
        return false;
    report->ended = clock_now();
    return true;
}

json_object *discovery_report_finish(struct discovery_report *report, const struct meshes *meshes)
{
    json_object *reply = json_object_new_object();
    json_object *route = report_route_to(meshes, report->dest);
    aodv_time ended = report->ended ? report->ended : clock_now();

    json_put_addr(reply, "destination", report->dest);
    json_put_bool(reply, "found", route);
    json_put_real(reply, "elapsed_ms", (double)(ended - report->asked) / AODV_MS);
    json_put(reply, "route", route);
    json_put(reply, "replies", report->replies);
    report->replies = NULL;
    return reply;
}

void discovery_report_free(struct discovery_report *report)
{
    json_object_put(report->replies);
    report->replies = NULL;
}
