#include "daemon/config/conffile.h"

#include "base/option.h"

#include <ctype.h>
#include <ini.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t"
#define SEPARATORS BLANKS ","

/* What editors and web pages put in place of plain ASCII, in UTF-8. */
static const struct lookalike {
    const char *bytes;
    char plain; /* 0: nothing */
} lookalikes[] = {
    {"\xef\xbb\xbf", 0},   /* byte-order mark */
    {"\xe2\x80\x8b", 0},   /* zero-width space */
    {"\xc2\xa0", ' '},     /* no-break space */
    {"\xe2\x80\xaf", ' '}, /* narrow no-break space */
    {"\xe2\x80\x9c", '"'}, /* curly quotes */
    {"\xe2\x80\x9d", '"'},
    {"\xe2\x80\x98", '\''},
    {"\xe2\x80\x99", '\''},
    {"\x1a", 0}, /* the end-of-file mark of DOS */
    {NULL, 0},
};

struct parser {
    struct conf_entries *entries;
    const char *next, *end;
    struct conf_entry where;
    struct conf_error *error;
    bool failed;
    bool expects_entry; /* the last line was neither blank nor a section */
};

bool conf_fail(struct conf_error *error, const struct conf_entry *where, const char *format, ...)
{
    int used = 0;
    va_list args;

    if (where && where->line)
        used = snprintf(error->text, sizeof error->text, "%.300s:%u: ", where->origin, where->line);
    else if (where)
        used = snprintf(error->text, sizeof error->text, "-o %.100s: ", where->origin);
    va_start(args, format);
    vsnprintf(error->text + used, sizeof error->text - (size_t)used, format, args);
    va_end(args);
    return false;
}

static char *trim(char *text)
{
    size_t length = strlen(text);

    while (length && strchr(BLANKS, text[length - 1]))
        text[--length] = '\0';
    return text + strspn(text, BLANKS);
}

static bool is_quote(char c)
{
    return c == '"' || c == '\'';
}

const char *conf_unquote(const char *value, char plain[CONF_MAX_LINE])
{
    size_t length = strlen(value);
    bool quoted =
        length >= 2 && is_quote(value[0]) && strchr(value + 1, value[0]) == &value[length - 1];

    snprintf(plain, CONF_MAX_LINE, "%.*s", (int)(quoted ? length - 2 : length), value + quoted);
    return trim(plain);
}

const char *conf_next_word(const char *list, char word[CONF_MAX_LINE])
{
    list += strspn(list, SEPARATORS);
    if (!*list)
        return NULL;

    const char *close = is_quote(*list) ? strchr(list + 1, *list) : NULL;
    const char *start = close ? list + 1 : list;
    size_t length = close ? (size_t)(close - start) : strcspn(list, SEPARATORS);

    snprintf(word, CONF_MAX_LINE, "%.*s", (int)length, start);
    return close ? close + 1 : start + length;
}

const struct conf_entry *conf_find(const struct conf_entries *entries, const char *section,
                                   const char *key)
{
    for (size_t i = 0; i < entries->count; i++)
        if (option_name_equal(entries->list[i].key, key) &&
            option_name_equal(entries->list[i].section, section))
            return &entries->list[i];
    return NULL;
}

struct conf_entry conf_section_place(const struct conf_entry *entry)
{
    return (struct conf_entry){.origin = entry->origin, .line = entry->section_line};
}

static void free_entry(struct conf_entry *entry)
{
    free(entry->section);
    free(entry->key);
    free(entry->value);
}

void conf_entries_free(struct conf_entries *entries)
{
    for (size_t i = 0; i < entries->count; i++)
        free_entry(&entries->list[i]);
    free(entries->list);
    *entries = (struct conf_entries){0};
}

static bool put_entry(struct conf_entries *entries, struct conf_entry where, const char *section,
                      const char *key, const char *value, struct conf_error *error)
{
    const struct conf_entry *same = conf_find(entries, section, key);
    size_t place = same ? (size_t)(same - entries->list) : entries->count;
    char joined[CONF_MAX_LINE];

    if (same && where.line && same->origin == where.origin && strcmp(same->value, value) != 0) {
        if (!entries->is_list || !entries->is_list(section, key))
            return conf_fail(error, &where, "%.60s is already set on line %u", key, same->line);
        if (snprintf(joined, sizeof joined, "%s %s", same->value, value) >= (int)sizeof joined)
            return conf_fail(error, &where, "the lines of %.60s have more than %zu characters", key,
                             sizeof joined - 1);
        value = joined;
    }
    if (place == CONF_MAX_ENTRIES)
        return conf_fail(error, &where, "more than %d settings", CONF_MAX_ENTRIES);

    struct conf_entry *list = reallocarray(entries->list, entries->count + 1, sizeof *list);
    if (!list)
        return conf_fail(error, &where, "out of memory");
    entries->list = list;
    where.section = strdup(section);
    where.key = strdup(key);
    where.value = strdup(value);
    if (!where.section || !where.key || !where.value) {
        free_entry(&where);
        return conf_fail(error, &where, "out of memory");
    }
    if (place == entries->count)
        entries->count++;
    else
        free_entry(&list[place]);
    list[place] = where;
    return true;
}

bool conf_override(struct conf_entries *entries, const char *argument, struct conf_error *error)
{
    struct conf_entry where = {.origin = argument};
    char text[CONF_MAX_LINE];

    if (snprintf(text, sizeof text, "%s", argument) >= (int)sizeof text)
        return conf_fail(error, &where, "longer than %zu characters", sizeof text - 1);

    char *equals = strchr(text, '=');
    char *dot = equals ? memrchr(text, '.', (size_t)(equals - text)) : NULL;
    if (!dot)
        return conf_fail(error, &where, "expected SECTION.KEY=VALUE");
    *dot = *equals = '\0';
    return put_entry(entries, where, trim(text), trim(dot + 1), trim(equals + 1), error);
}

/* Takes one character of a line that ends at `end`; 0 stands for none. */
static char take_char(const char **at, const char *end)
{
    for (const struct lookalike *like = lookalikes; like->bytes; like++) {
        size_t length = strlen(like->bytes);

        if ((size_t)(end - *at) >= length && memcmp(*at, like->bytes, length) == 0) {
            *at += length;
            return like->plain;
        }
    }
    return *(*at)++;
}

/* Copies a line without its indentation and its comment. */
static bool clean_line(struct parser *parser, const char *at, const char *end, char *line,
                       size_t room)
{
    size_t used = 0;
    char quote = 0, previous = ' ';

    while (at < end) {
        char c = take_char(&at, end);

        if (!c || (!used && isspace((unsigned char)c)))
            continue;
        if (!quote && (c == '#' || c == ';') && strchr(BLANKS "]\"'", previous))
            break;
        if (c == quote)
            quote = 0;
        else if (!quote && is_quote(c) && strchr(SEPARATORS "=:", previous))
            quote = c;
        if (used + 2 >= room)
            return conf_fail(parser->error, &parser->where,
                             "the line is longer than %zu characters", used);
        line[used++] = previous = c;
    }
    line[used] = '\0';
    trim(line);
    return !quote || conf_fail(parser->error, &parser->where, "a quote is not closed");
}

/* inih would skip whatever follows the bracket. */
static bool check_section(struct parser *parser, const char *line)
{
    const char *close = strchr(line, ']');

    parser->where.section_line = parser->where.line;
    return (close && !close[1]) ||
           conf_fail(parser->error, &parser->where, "expected [section] alone on its line");
}

static bool check_entry_came(struct parser *parser)
{
    return !parser->expects_entry ||
           conf_fail(parser->error, &parser->where, "expected 'key = value' or [section]");
}

/* inih's reader. It gets one call for each line, so that we know the line's number. */
static char *read_line(char *line, int room, void *user)
{
    struct parser *parser = user;
    const char *start = parser->next, *end = start;

    parser->failed = parser->failed || !check_entry_came(parser);
    if (parser->failed || start == parser->end)
        return NULL;
    while (end < parser->end && *end != '\n' && *end != '\r')
        end++;
    parser->next = end + (end < parser->end && *end == '\r');
    parser->next += parser->next < parser->end && *parser->next == '\n';
    parser->where.line++;

    parser->failed = !clean_line(parser, start, end, line, (size_t)room) ||
                     (line[0] == '[' && !check_section(parser, line));
    parser->expects_entry = !parser->failed && line[0] && line[0] != '[';
    return parser->failed ? NULL : line;
}

static int take_entry(void *user, const char *section, const char *key, const char *value)
{
    struct parser *parser = user;
    char plain_section[CONF_MAX_LINE], plain_key[CONF_MAX_LINE];

    parser->expects_entry = false;
    parser->failed =
        !put_entry(parser->entries, parser->where, conf_unquote(section, plain_section),
                   conf_unquote(key, plain_key), value, parser->error);
    return !parser->failed;
}

static bool check_encoding(const char *name, const char *text, size_t size,
                           struct conf_error *error)
{
    struct conf_entry where = {.origin = name, .line = 1};
    const char *nul = memchr(text, '\0', size);

    if (!nul)
        return true;
    if (nul - text < 4)
        return conf_fail(error, &where, "the file is UTF-16, UTF-32 or binary; save it as UTF-8");
    for (; text < nul; text++)
        where.line += *text == '\n';
    return conf_fail(error, &where, "a NUL byte: the file is damaged or UTF-16; save it as UTF-8");
}

bool conf_parse(struct conf_entries *entries, const char *name, const char *text, size_t size,
                struct conf_error *error)
{
    struct parser parser = {entries, text, text + size, {.origin = name}, error};

    if (!check_encoding(name, text, size, error))
        return false;
#if HAVE_INI_OPTIONS
    /* Elsewhere these are fixed when inih is built, and lines end at 200 characters. */
    ini_max_line = CONF_MAX_LINE;
    ini_allow_inline_comments = false;
#endif
    int result = ini_parse_stream(read_line, &parser, take_entry, &parser);
    if (parser.failed)
        return false;
    return result == 0 || conf_fail(error, &parser.where, "the file cannot be parsed");
}
