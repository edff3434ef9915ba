#include "daemon/mesh/event_log.h"

void log_event(struct log *log, const struct aodv_event *event)
{
    const char *policy = event->policy ? event->policy : "", *text = event->text ? event->text : "";
    const char *colon = *policy ? ": " : "";
    struct aodv_addr_text subject = aodv_addr_format(event->subject);

    switch (event->type) {
    case AODV_EVENT_BLACKLIST_ADD:
        log_warning(log, "blacklisted %s for %s by %s: %s", subject.text,
                    duration_format(event->duration).text, *policy ? policy : "operator", text);
        break;
    case AODV_EVENT_BLACKLIST_REMOVE:
        log_info(log, "%s is no longer blacklisted", subject.text);
        break;
    case AODV_EVENT_AVOID:
        log_info(log, "%s: avoiding %s for %s: %s", policy, AODV_ADDR_TEXT(event->via),
                 subject.text, text);
        break;
    case AODV_EVENT_PIN:
        log_debug(log, "data from %s to %s goes by %s", AODV_ADDR_TEXT(event->source), subject.text,
                  aodv_addr_is_set(event->via) ? AODV_ADDR_TEXT(event->via) : "the route");
        break;
    case AODV_EVENT_NOTICE:
        log_info(log, "%s%s%s", policy, colon, text);
        break;
    case AODV_EVENT_WARNING:
        /* The log limits each format string by itself. This one differs from a notice's, so that
         * a flood of notices cannot hide a warning. */
        log_warning(log, "%s%s%.500s", policy, colon, text);
        break;
    case AODV_EVENT_TRAFFIC:
        break;
    default:
        log_debug(log, "%s %s%s%s%s%s%s%s", aodv_event_name(event->type), subject.text,
                  aodv_addr_is_set(event->via) ? " via " : "",
                  aodv_addr_is_set(event->via) ? AODV_ADDR_TEXT(event->via) : "",
                  *policy || *text ? ": " : "", policy, *text ? colon : "", text);
        break;
    }
}
