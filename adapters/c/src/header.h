/* Decoding a request's header. */
#ifndef OPINF_HEADER_H
#define OPINF_HEADER_H

#include <msgpack.h>
#include <stdbool.h>

/* The keys that this version knows. One that is absent is nil. Strings point into the frame. */
typedef struct {
    msgpack_object v, id, op, reset, at, steps;
} opk_header;

/* False unless the bytes are exactly one flat map with string keys. */
bool opk_decode_header(const char *bytes, size_t size, opk_header *header);

bool opk_is_text(const msgpack_object *value, const char *text);

#endif
