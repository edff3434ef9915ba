/*
 * Building and reading json-c objects, for aodvd and aodvctl. Every function
 * accepts NULL for an object, so that a failed allocation needs no branch.
 */
#ifndef AODVD_DAEMON_SUPPORT_JSON_H
#define AODVD_DAEMON_SUPPORT_JSON_H

#include <aodvd/policy.h>

#include <json-c/json.h>

/* These two take over `value` and return it, or NULL if it could not be added. */
json_object *json_put(json_object *object, const char *key, json_object *value);
json_object *json_append(json_object *array, json_object *value);

/* Escapes the text as text_escape() does. NULL gives null, and so does an unset address. */
void json_put_text(json_object *object, const char *key, const char *text);
void json_put_addr(json_object *object, const char *key, struct aodv_addr addr);
void json_put_int(json_object *object, const char *key, int64_t value);
void json_put_bool(json_object *object, const char *key, bool value);
/* With at most three decimals. */
void json_put_real(json_object *object, const char *key, double value);

json_object *json_get(const json_object *object, const char *key);
/* NULL unless the member is a string with no NUL inside. */
const char *json_get_text(const json_object *object, const char *key);
/* 0 for anything but an array. */
size_t json_length(const json_object *array);

/* NULL unless the bytes are exactly one JSON object. */
json_object *json_parse_object(const char *data, size_t size);
/* One line, without its newline, that lasts as long as the object. */
const char *json_line(json_object *object);

#endif
