/* Strings and lists of them. */
#ifndef OPINF_TEXT_H
#define OPINF_TEXT_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __GNUC__
#define OPK_PRINTF(position) __attribute__((format(printf, position, position + 1)))
#else
#define OPK_PRINTF(position)
#endif

typedef struct {
    char **items;
    size_t count, capacity;
} opk_list;

/* Each of these returns false, or NULL, when memory runs out. */
char *opk_copy(const char *text, size_t length);
bool opk_replace(char **slot, const char *text);
bool opk_append(opk_list *list, const char *text, size_t length);
/* Appends what stands between the commas, without the blanks around it. */
bool opk_append_split(opk_list *list, const char *text);

void opk_clear(opk_list *list);

/* How many bytes at the start of text are valid UTF-8. */
size_t opk_valid_utf8(const char *text, size_t length);

#endif
