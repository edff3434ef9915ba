#include "daemon/support/log.h"

#include "daemon/support/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>

/* Debug messages have a far higher limit, because whoever turns them on wants to see them all. */
#define DEBUG_BURST 1000
#define DEBUG_INTERVAL (10 * AODV_MS)

const char *const log_level_names[] = {"error", "warning", "info", "debug", NULL};

static const int priorities[] = {LOG_ERR, LOG_WARNING, LOG_INFO, LOG_DEBUG};

/* See JOURNAL_STREAM in systemd.exec(5). */
static bool is_journal(FILE *out)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat file;
    char ours[48];

    if (!stream || fstat(fileno(out), &file) < 0)
        return false;
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)file.st_dev, (uintmax_t)file.st_ino);
    return strcmp(stream, ours) == 0;
}

void log_init(struct log *log, FILE *out)
{
    *log = (struct log){out, LEVEL_INFO, is_journal(out), clock_now};
}

/* Once the table is full, all further formats share its last entry, and so one rate limit. */
static struct log_kind *find_kind(struct log *log, const char *format)
{
    struct log_kind *kind = log->kinds;

    while (kind < &log->kinds[LOG_KINDS - 1] && kind->format && kind->format != format)
        kind++;
    kind->format = format;
    return kind;
}

void log_write(struct log *log, enum log_level level, const char *format, ...)
{
    char message[640], prefix[16] = "", suffix[64] = "";
    bool debug = level == LEVEL_DEBUG;
    va_list args;

    if (level > log->level)
        return;
    struct log_kind *kind = find_kind(log, format);
    if (!rate_allows(&kind->limit, debug ? DEBUG_INTERVAL : LOG_INTERVAL,
                     debug ? DEBUG_BURST : LOG_BURST, log->clock())) {
        kind->suppressed++;
        return;
    }

    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    if (log->journal && log->out)
        snprintf(prefix, sizeof prefix, "<%d>", priorities[level]);
    else if (level != LEVEL_INFO)
        snprintf(prefix, sizeof prefix, "%s: ", log_level_names[level]);
    if (kind->suppressed)
        snprintf(suffix, sizeof suffix, " (%lu more like this were not logged)", kind->suppressed);
    kind->suppressed = 0;
    if (!log->out) {
        syslog(priorities[level], "%s%s%s", prefix, text_escape(message).text, suffix);
        return;
    }
    fprintf(log->out, "%s%s%s\n", prefix, text_escape(message).text, suffix);
    fflush(log->out);
}
