#include "daemon/support/json.h"

#include "daemon/support/text.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

#define MAX_DEPTH 8

json_object *json_put(json_object *object, const char *key, json_object *value)
{
    if (object && json_object_object_add(object, key, value) == 0)
        return value;
    json_object_put(value);
    return NULL;
}

json_object *json_append(json_object *array, json_object *value)
{
    if (array && value && json_object_array_add(array, value) == 0)
        return value;
    json_object_put(value);
    return NULL;
}

void json_put_text(json_object *object, const char *key, const char *text)
{
    json_put(object, key, text ? json_object_new_string(text_escape(text).text) : NULL);
}

void json_put_addr(json_object *object, const char *key, struct aodv_addr addr)
{
    json_put_text(object, key, aodv_addr_is_set(addr) ? AODV_ADDR_TEXT(addr) : NULL);
}

void json_put_int(json_object *object, const char *key, int64_t value)
{
    json_put(object, key, json_object_new_int64(value));
}

void json_put_bool(json_object *object, const char *key, bool value)
{
    json_put(object, key, json_object_new_boolean(value));
}

void json_put_real(json_object *object, const char *key, double value)
{
    char text[32];
    size_t length = (size_t)snprintf(text, sizeof text, "%.3f", value);

    while (length < sizeof text && text[length - 1] == '0' && text[length - 2] != '.')
        text[--length] = '\0';
    json_put(object, key, json_object_new_double_s(value, text));
}

json_object *json_get(const json_object *object, const char *key)
{
    json_object *value = NULL;

    json_object_object_get_ex(object, key, &value);
    return value;
}

const char *json_get_text(const json_object *object, const char *key)
{
    json_object *value = json_get(object, key);

    if (!json_object_is_type(value, json_type_string))
        return NULL;
    const char *text = json_object_get_string(value);
    return strlen(text) == (size_t)json_object_get_string_len(value) ? text : NULL;
}

size_t json_length(const json_object *array)
{
    return json_object_is_type(array, json_type_array) ? json_object_array_length(array) : 0;
}

json_object *json_parse_object(const char *data, size_t size)
{
    json_tokener *tokener = size <= INT_MAX ? json_tokener_new_ex(MAX_DEPTH) : NULL;

    if (!tokener)
        return NULL;
    json_tokener_set_flags(tokener, JSON_TOKENER_STRICT);
    json_object *object = json_tokener_parse_ex(tokener, data, (int)size);
    if (!json_object_is_type(object, json_type_object) ||
        json_tokener_get_parse_end(tokener) != size) {
        json_object_put(object);
        object = NULL;
    }
    json_tokener_free(tokener);
    return object;
}

const char *json_line(json_object *object)
{
    const int flags = JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE;
    const char *line = object ? json_object_to_json_string_ext(object, flags) : NULL;

    return line ? line : "{\"error\":\"out of memory\"}";
}
