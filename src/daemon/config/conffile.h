/*
 * Turns the text of a config file, and -o arguments, into a list of entries.
 * This is the one place that knows how people save and type such files; what the
 * keys mean is in schema.c.
 */
#ifndef AODVD_DAEMON_CONFIG_CONFFILE_H
#define AODVD_DAEMON_CONFIG_CONFFILE_H

#include <aodvd/policy.h>

#define CONF_MAX_SIZE ((size_t)1 << 20)
#define CONF_MAX_ENTRIES 1024
#define CONF_MAX_LINE 4096 /* without its comment */

/* One line: where, and what is wrong. */
struct conf_error {
    char text[640];
};

struct conf_entry {
    char *section, *key, *value;
    const char *origin; /* the file's name, or the whole argument */
    unsigned line;      /* 0 for an argument */
    unsigned section_line;
};

/* Each key is there once. A later file or argument replaces what an earlier one has set. Within one
 * file, the lines of a list are joined. */
struct conf_entries {
    bool (*is_list)(const char *section, const char *key); /* NULL if none is */
    struct conf_entry *list;
    size_t count;
};

/* `name` and `argument` must outlive the entries. */
bool conf_parse(struct conf_entries *entries, const char *name, const char *text, size_t size,
                struct conf_error *error);
/* SECTION.KEY=VALUE, which replaces an earlier entry. */
bool conf_override(struct conf_entries *entries, const char *argument, struct conf_error *error);
void conf_entries_free(struct conf_entries *entries);
const struct conf_entry *conf_find(const struct conf_entries *entries, const char *section,
                                   const char *key);
/* For conf_fail() to name the line of the entry's [section], not the entry's own. */
struct conf_entry conf_section_place(const struct conf_entry *entry);

/* A list is words between spaces or commas; quotes keep a word whole. Copies the
 * next word and returns the rest of the list, or NULL at its end. */
const char *conf_next_word(const char *list, char word[CONF_MAX_LINE]);
/* A single value, without the quotes around it. */
const char *conf_unquote(const char *value, char plain[CONF_MAX_LINE]);

/* Always returns false. `where` may be NULL. */
bool conf_fail(struct conf_error *error, const struct conf_entry *where, const char *format, ...)
    AODV_PRINTF(3, 4);

#endif
