/* Encoding and sending replies. */
#include <errno.h>
#include <msgpack.h>
#include <string.h>

#include "kit.h"

typedef struct {
    msgpack_packer packer;
    msgpack_sbuffer buffer;
    bool out_of_memory;
} document;

static int write_bytes(void *target, const char *bytes, size_t size)
{
    document *out = target;
    if (size > 0 && msgpack_sbuffer_write(&out->buffer, bytes, size) != 0)
        out->out_of_memory = true;
    return 0;
}

static void start_map(document *out, size_t pairs)
{
    out->out_of_memory = false;
    msgpack_sbuffer_init(&out->buffer);
    msgpack_packer_init(&out->packer, out, write_bytes);
    msgpack_pack_map(&out->packer, pairs);
}

/* Old solvers write Latin-1: each byte that is not UTF-8 becomes a question mark. */
static msgpack_packer *put_text(document *out, const char *text)
{
    size_t left = strlen(text);
    msgpack_pack_str(&out->packer, left);
    while (left > 0) {
        size_t valid = opk_valid_utf8(text, left), used = valid ? valid : 1;
        msgpack_pack_str_body(&out->packer, valid ? text : "?", used);
        text += used;
        left -= used;
    }
    return &out->packer;
}

static void put_text_pair(document *out, const char *key, const char *text)
{
    put_text(out, key);
    put_text(out, text);
}

static void start_header(document *out, uint64_t id, const char *status, size_t further_pairs)
{
    start_map(out, 3 + further_pairs);
    msgpack_pack_int(put_text(out, "v"), WIRE_VERSION);
    msgpack_pack_uint64(put_text(out, "id"), id);
    put_text_pair(out, "status", status);
}

static void put_info(document *out, const opinf_kit *kit)
{
    start_map(out, 8 + LABEL_KINDS);
    msgpack_pack_uint64(put_text(out, "n_observed"), kit->n_observed);
    msgpack_pack_uint64(put_text(out, "n_inputs"), kit->n_inputs);
    msgpack_pack_uint64(put_text(out, "n_outputs"), kit->n_outputs);
    msgpack_pack_double(put_text(out, "dt"), kit->dt);
    put_text_pair(out, "name", kit->name);
    put_text_pair(out, "version", kit->version ? kit->version : "");
    (kit->restart_only ? msgpack_pack_true : msgpack_pack_false)(put_text(out, "restart_only"));
    msgpack_pack_array(put_text(out, "parameters"), kit->parameter_names.count);
    for (size_t i = 0; i < kit->parameter_names.count; i++) {
        msgpack_pack_array(&out->packer, 2);
        msgpack_pack_double(put_text(out, kit->parameter_names.items[i]), kit->defaults[i]);
    }
    for (int kind = 0; kind < LABEL_KINDS; kind++) {
        const opk_list *labels = &kit->labels[kind];
        msgpack_pack_array(put_text(out, opk_label_keys[kind]), labels->count);
        for (size_t i = 0; i < labels->count; i++) put_text(out, labels->items[i]);
    }
}

/* Frees the header. Returns false if the peer is gone; a reply that cannot leave is dropped. */
static bool send_reply(opinf_kit *kit, const opk_peer *to, document *header, zmq_msg_t **body,
                       size_t count)
{
    void *router = kit->transport.router;
    bool connected = true;
    if (header->out_of_memory) {
        opk_halt(kit, "out of memory");
    } else if (opk_send_frame(router, to->bytes, to->size, ZMQ_SNDMORE)) {
        opk_send_frame(router, "", 0, ZMQ_SNDMORE);
        opk_send_frame(router, header->buffer.data, header->buffer.size, count ? ZMQ_SNDMORE : 0);
        for (size_t i = 0; i < count; i++) {
            int flags = ZMQ_DONTWAIT | (i + 1 < count ? ZMQ_SNDMORE : 0);
            while (zmq_msg_send(body[i], router, flags) < 0 && zmq_errno() == EINTR) continue;
        }
    } else {
        connected = zmq_errno() != EHOSTUNREACH;
    }
    msgpack_sbuffer_destroy(&header->buffer);
    return connected;
}

void opk_reply_ok(opinf_kit *kit, const opk_peer *to, uint64_t id, zmq_msg_t **body, size_t count)
{
    document header;
    start_header(&header, id, "ok", 0);
    send_reply(kit, to, &header, body, count);
}

void opk_reply_hello(opinf_kit *kit, const opk_peer *to, uint64_t id)
{
    document header, info;
    zmq_msg_t frame, *body = &frame;
    put_info(&info, kit);
    if (info.out_of_memory || zmq_msg_init_size(&frame, info.buffer.size) != 0) {
        opk_halt(kit, "out of memory");
    } else {
        memcpy(zmq_msg_data(&frame), info.buffer.data, info.buffer.size);
        start_header(&header, id, "ok", 2);
        msgpack_pack_uint64(put_text(&header, "max_steps"), kit->max_steps);
        msgpack_pack_uint64(put_text(&header, "max_frame_bytes"), kit->max_frame_bytes);
        send_reply(kit, to, &header, &body, 1);
        zmq_msg_close(&frame);
    }
    msgpack_sbuffer_destroy(&info.buffer);
}

void opk_reply_error(opinf_kit *kit, const opk_peer *to, uint64_t id, const char *code,
                     const char *message)
{
    document header;
    start_header(&header, id, "error", 2);
    put_text_pair(&header, "code", code);
    put_text_pair(&header, "message", message);
    send_reply(kit, to, &header, NULL, 0);
}

bool opk_is_connected(opinf_kit *kit, const opk_peer *peer)
{
    document probe;
    start_header(&probe, 0, "probe", 0);
    return send_reply(kit, peer, &probe, NULL, 0);
}
