#include "support.h"

#include "daemon/support/files.h"

#include <ftw.h>
#include <sys/stat.h>

int scratch_setup(void **state)
{
    struct path *folder = malloc(sizeof *folder);

    *state = folder;
    if (!folder)
        return -1;
    *folder = (struct path){"/tmp/aodvd-test-XXXXXX"};
    return mkdtemp(folder->text) ? 0 : -1;
}

static int remove_one(const char *path, const struct stat *file, int type, struct FTW *walk)
{
    (void)file, (void)type, (void)walk;
    return remove(path);
}

int scratch_teardown(void **state)
{
    struct path *folder = *state;
    int result = nftw(folder->text, remove_one, 8, FTW_DEPTH | FTW_PHYS);

    free(folder);
    return result;
}

struct path scratch_path(void **state, const char *name)
{
    const struct path *folder = *state;
    struct path path;

    snprintf(path.text, sizeof path.text, "%.100s/%.100s", folder->text, name);
    return path;
}

struct path scratch_write(void **state, const char *name, const void *data, size_t size,
                          unsigned mode)
{
    struct path path = scratch_path(state, name);

    remove(path.text);
    FILE *file = fopen(path.text, "w");
    assert_non_null(file);
    assert_int_equal(fwrite(data, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
    assert_int_equal(chmod(path.text, mode), 0);
    return path;
}

char *read_text(const char *path)
{
    struct file_content content;
    struct aodv_text error;

    if (file_read(path, 1 << 20, FILE_ANY, &content, &error) < 0)
        fail_msg("%s", error.text);
    return content.data;
}

void memory_log_open(struct memory_log *memory)
{
    FILE *out = open_memstream(&memory->text, &memory->size);

    assert_non_null(out);
    fflush(out);
    log_init(&memory->log, out);
}

void memory_log_close(struct memory_log *memory)
{
    fclose(memory->log.out);
    free(memory->text);
}

size_t count_of(const char *text, const char *part)
{
    size_t count = 0;

    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

struct aodv_addr address(const char *text)
{
    struct aodv_addr addr = ADDR_NONE;

    assert_true(addr_parse(text, &addr));
    return addr;
}
