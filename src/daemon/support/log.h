/*
 * The log: one escaped line for each message, on standard error or to syslog.
 *
 * Each format string has a rate limit of its own, so that a flood of one kind of
 * message neither fills a disk nor hides the other kinds.
 */
#ifndef AODVD_DAEMON_SUPPORT_LOG_H
#define AODVD_DAEMON_SUPPORT_LOG_H

#include "base/rate_limit.h"
#include "daemon/support/clock.h"

#include <stdio.h>

#define LOG_KINDS 48
#define LOG_BURST 20
#define LOG_INTERVAL (10 * AODV_SECOND)

enum log_level { LEVEL_ERROR, LEVEL_WARNING, LEVEL_INFO, LEVEL_DEBUG };

extern const char *const log_level_names[];

struct log {
    FILE *out; /* NULL for syslog */
    enum log_level level;
    bool journal; /* mark lines with their priority, as sd-daemon(3) describes */
    aodv_time (*clock)(void);
    struct log_kind {
        const char *format;
        struct rate_limit limit;
        unsigned long suppressed;
    } kinds[LOG_KINDS];
};

void log_init(struct log *log, FILE *out);
void log_write(struct log *log, enum log_level level, const char *format, ...) AODV_PRINTF(3, 4);

#define log_error(log, ...) log_write(log, LEVEL_ERROR, __VA_ARGS__)
#define log_warning(log, ...) log_write(log, LEVEL_WARNING, __VA_ARGS__)
#define log_info(log, ...) log_write(log, LEVEL_INFO, __VA_ARGS__)
#define log_debug(log, ...) log_write(log, LEVEL_DEBUG, __VA_ARGS__)

#endif
