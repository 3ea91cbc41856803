/* msgpack-c allocates for as many items as an array or a map claims, before it has seen them. So
 * the map's own prefix is read here, and the library is given one scalar at a time. */
#include "header.h"

#include <string.h>

#include "text.h"

typedef struct {
    const char *bytes;
    size_t size, offset;
} reader;

static bool read_map_prefix(reader *in, uint32_t *pairs)
{
    if (in->size == 0) return false;
    const unsigned char *bytes = (const unsigned char *)in->bytes;
    size_t width = bytes[0] == 0xde ? 2 : bytes[0] == 0xdf ? 4 : 0;
    if (width == 0 ? (bytes[0] & 0xf0) != 0x80 : width >= in->size) return false;
    *pairs = width == 0 ? bytes[0] & 0x0fu : 0;
    for (size_t i = 1; i <= width; i++) *pairs = *pairs << 8 | bytes[i];
    in->offset = 1 + width;
    return true;
}

static bool starts_scalar(unsigned char marker)
{
    bool container = (marker >= 0x80 && marker <= 0x9f) || (marker >= 0xdc && marker <= 0xdf);
    bool extension = (marker >= 0xc7 && marker <= 0xc9) || (marker >= 0xd4 && marker <= 0xd8);
    return !container && !extension;
}

static bool read_scalar(reader *in, msgpack_object *value)
{
    if (in->offset >= in->size || !starts_scalar((unsigned char)in->bytes[in->offset]))
        return false;
    msgpack_unpacked item;
    msgpack_unpacked_init(&item);
    bool ok =
        msgpack_unpack_next(&item, in->bytes, in->size, &in->offset) == MSGPACK_UNPACK_SUCCESS;
    *value = item.data;
    msgpack_unpacked_destroy(&item);
    if (!ok || value->type != MSGPACK_OBJECT_STR) return ok;
    return opk_valid_utf8(value->via.str.ptr, value->via.str.size) == value->via.str.size;
}

bool opk_is_text(const msgpack_object *value, const char *text)
{
    return value->type == MSGPACK_OBJECT_STR && value->via.str.size == strlen(text) &&
           memcmp(value->via.str.ptr, text, value->via.str.size) == 0;
}

bool opk_decode_header(const char *bytes, size_t size, opk_header *header)
{
    reader in = {bytes, size, 0};
    uint32_t pairs;
    memset(header, 0, sizeof *header);
    if (!read_map_prefix(&in, &pairs)) return false;
    for (; pairs > 0; pairs--) {
        msgpack_object key, value;
        if (!read_scalar(&in, &key) || key.type != MSGPACK_OBJECT_STR || !read_scalar(&in, &value))
            return false;
        if (opk_is_text(&key, "v")) header->v = value;
        if (opk_is_text(&key, "id")) header->id = value;
        if (opk_is_text(&key, "op")) header->op = value;
        if (opk_is_text(&key, "reset")) header->reset = value;
        if (opk_is_text(&key, "at")) header->at = value;
        if (opk_is_text(&key, "steps")) header->steps = value;
    }
    return in.offset == size;
}
