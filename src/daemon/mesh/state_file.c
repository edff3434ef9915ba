#include "daemon/mesh/state_file.h"

#include "daemon/support/files.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#define FILE_NAME "state"
#define DRAFT_NAME "state.new"
#define MAGIC "aodvd-state "
#define HEAD MAGIC "1\nsequence "
#define MAX_FILE_SIZE 4096

#define WRITE_INTERVAL AODV_SECOND
#define WRITE_BURST 4
#define RETRY_INTERVAL (10 * AODV_SECOND)

static bool starts_with(const char *data, size_t size, const char *head)
{
    return size >= strlen(head) && memcmp(data, head, strlen(head)) == 0;
}

bool state_file_parse(const char *data, size_t size, uint32_t *seq, struct aodv_text *error)
{
    size_t at = strlen(HEAD);
    uint64_t number = 0;

    if (size > strlen(MAGIC "1") && starts_with(data, size, MAGIC) &&
        !starts_with(data, size, MAGIC "1\n"))
        return text_fail(error, "it has a version that this aodvd does not know");
    if (starts_with(data, size, HEAD))
        for (; at < size && isdigit((unsigned char)data[at]) && number <= UINT32_MAX; at++)
            number = number * 10 + (uint64_t)(data[at] - '0');
    /* The newline shows that the number is whole. Later lines are for later versions. */
    if (at == strlen(HEAD) || at == size || data[at] != '\n' || number > UINT32_MAX)
        return text_fail(error, "it is cut short or damaged");
    *seq = (uint32_t)number;
    return true;
}

static int write_draft(int folder, uint32_t seq)
{
    int fd =
        openat(folder, DRAFT_NAME, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);

    if (fd < 0)
        return -errno;
    int result = dprintf(fd, HEAD "%" PRIu32 "\n", seq) < 0 || fsync(fd) < 0 ? -errno : 0;
    close(fd);
    return result;
}

static int replace_file(const char *path, uint32_t seq)
{
    int result = path ? make_folders(path, 0700) : -ENOMEM;

    if (result < 0)
        return result;
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return -errno;
    result = write_draft(folder, seq);
    if (result == 0 && (renameat(folder, DRAFT_NAME, folder, FILE_NAME) < 0 || fsync(folder) < 0))
        result = -errno;
    if (result < 0)
        unlinkat(folder, DRAFT_NAME, 0);
    close(folder);
    return result;
}

static void *run_writer(void *user)
{
    struct state_file *state = user;

    state->result = replace_file(state->folder, state->draft);
    return NULL;
}

static void take_result(struct state_file *state)
{
    if (state->result < 0 && !state->failing)
        log_warning(state->log, "cannot write the state file in %s: %s; routing goes on",
                    state->folder ? state->folder : "its folder", strerror(-state->result));
    else if (state->result == 0 && state->failing)
        log_info(state->log, "the state file can be written again");
    state->writing = false;
    state->failing = state->result < 0;
    if (state->failing)
        state->next_write += RETRY_INTERVAL;
    else
        state->on_disk = state->draft;
}

static void store(struct state_file *state, uint32_t seq, aodv_time now, bool in_background)
{
    state->draft = seq;
    /* A neighbor must not be able to wear out the flash, but a rare jump is stored at once. */
    state->next_write =
        MAX(state->next_write, now - (WRITE_BURST - 1) * WRITE_INTERVAL) + WRITE_INTERVAL;
    state->writing = in_background && pthread_create(&state->writer, NULL, run_writer, state) == 0;
    if (!state->writing) {
        run_writer(state);
        take_result(state);
    }
}

uint32_t state_file_open(struct state_file *state, const char *folder, struct log *log,
                         aodv_time now)
{
    struct file_content content;
    struct aodv_text error;
    char path[PATH_MAX];
    uint32_t seq = 0;

    *state = (struct state_file){log, strdup(folder)};
    snprintf(path, sizeof path, "%s/" FILE_NAME, folder);
    int result = file_read(path, MAX_FILE_SIZE, FILE_ANY, &content, &error);
    if (result == 0 ? !state_file_parse(content.data, content.size, &seq, &error)
                    : result != -ENOENT)
        log_warning(log, "ignoring the state file %s: %s", path, error.text);
    file_content_free(&content);
    store(state, seq + STATE_RESERVE, now, false);
    return seq;
}

static bool covers(uint32_t stored, uint32_t seq, int32_t margin)
{
    int32_t ahead = aodv_seq_ahead(stored, seq);

    return ahead >= margin && ahead <= STATE_RESERVE;
}

static bool needs_write(const struct state_file *state, uint32_t seq)
{
    return state->failing || !covers(state->on_disk, seq, STATE_RESERVE / 2);
}

aodv_time state_file_keep_ahead(struct state_file *state, uint32_t seq, aodv_time now)
{
    /* Routing stops for a write only if the number in use has passed the one on disk, because a
     * crash would then take it back. A disk that is failing is never waited for. */
    bool can_wait = state->failing || covers(state->on_disk, seq, 0);

    if (!can_wait)
        state_file_flush(state);
    else if (state->writing && pthread_tryjoin_np(state->writer, NULL) == 0)
        take_result(state);

    if (!state->writing && now >= state->next_write && needs_write(state, seq))
        store(state, seq + STATE_RESERVE, now, can_wait);
    if (state->writing)
        return now + WRITE_INTERVAL;
    return needs_write(state, seq) ? state->next_write : AODV_NEVER;
}

void state_file_flush(struct state_file *state)
{
    if (state->writing) {
        pthread_join(state->writer, NULL);
        take_result(state);
    }
}

void state_file_close(struct state_file *state, uint32_t seq)
{
    state_file_flush(state);
    store(state, seq, 0, false);
    free(state->folder);
    state->folder = NULL;
}
