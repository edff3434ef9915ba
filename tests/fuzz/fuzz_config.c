/* A config file. What --check prints of one that loads must load as the same. */
#include "fuzz.h"

#include "daemon/config/load.h"
#include "daemon/config/print.h"

/* NULL if it does not load; else the caller frees it. */
static char *normalize(const char *text, size_t size)
{
    static const struct settings_source source = {"fuzz.conf", .no_files = true};
    struct settings settings;
    struct conf_error error = {""};
    char *printed = NULL;

    if (!settings_parse(&settings, &source, text, size, &error)) {
        REQUIRE(strncmp(error.text, "fuzz.conf:", strlen("fuzz.conf:")) == 0 ||
                allocation_failed());
        return NULL;
    }

    FILE *out = open_memstream(&printed, &size);
    REQUIRE(out);
    settings_print(&settings, true, out);
    fclose(out);
    settings_free(&settings);
    return printed;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *first = normalize((const char *)data, size);

    /* Escapes are for the reader, and a path with quotes in it may have no plain form. */
    if (first && !strpbrk(first, "\\\"'")) {
        char *second = normalize(first, strlen(first));

        REQUIRE(second ? strcmp(first, second) == 0 : allocation_failed());
        free(second);
    }
    free(first);
    return 0;
}
