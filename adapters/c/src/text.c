#include "text.h"

#include <stdlib.h>
#include <string.h>

char *opk_copy(const char *text, size_t length)
{
    char *copy = calloc(length + 1, 1);
    return copy ? memcpy(copy, text, length) : NULL;
}

bool opk_replace(char **slot, const char *text)
{
    free(*slot);
    *slot = opk_copy(text, strlen(text));
    return *slot != NULL;
}

bool opk_append(opk_list *list, const char *text, size_t length)
{
    if (list->count == list->capacity) {
        size_t capacity = 2 * list->capacity + 4;
        char **items = realloc(list->items, capacity * sizeof *items);
        if (!items) return false;
        list->items = items;
        list->capacity = capacity;
    }
    char *copy = opk_copy(text, length);
    if (copy) list->items[list->count++] = copy;
    return copy != NULL;
}

bool opk_append_split(opk_list *list, const char *text)
{
    for (text += strspn(text, " "); *text; text += strspn(text, " ")) {
        size_t span = strcspn(text, ","), length = span;
        while (length > 0 && text[length - 1] == ' ') length--;
        if (!opk_append(list, text, length)) return false;
        text += text[span] ? span + 1 : span;
    }
    return true;
}

void opk_clear(opk_list *list)
{
    for (size_t i = 0; i < list->count; i++) free(list->items[i]);
    free(list->items);
    *list = (opk_list){0};
}

/* The length of the character at the start of bytes, or 0 if it is not valid. */
static size_t character_length(const unsigned char *bytes, size_t available)
{
    static const unsigned long least[] = {0, 0, 0x80, 0x800, 0x10000};
    if (bytes[0] < 0x80) return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8) return 0;
    size_t length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    if (length > available) return 0;
    unsigned long code = bytes[0] & (0x7fu >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80) return 0;
        code = code << 6 | (bytes[i] & 0x3fu);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= least[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

size_t opk_valid_utf8(const char *text, size_t length)
{
    size_t valid = 0;
    while (valid < length) {
        size_t next = character_length((const unsigned char *)text + valid, length - valid);
        if (next == 0) break;
        valid += next;
    }
    return valid;
}
