/* Checks each request in the order that the wire specification gives, then acts on it. */
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "header.h"
#include "kit.h"

enum { MAX_HEADER_BYTES = 65536, RUN_FRAMES = 3 };

typedef struct {
    opinf_kit *kit;
    opk_message *message;
    opk_peer sender;
    opk_header header;
    uint64_t id; /* 0 until a valid one is known. */
} request;

static bool refuse(request *in, const char *code, const char *format, ...) OPK_PRINTF(3);

static bool refuse(request *in, const char *code, const char *format, ...)
{
    char message[MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    opk_reply_error(in->kit, &in->sender, in->id, code, message);
    return false;
}

static size_t frame_size(request *in, int frame)
{
    return zmq_msg_size(&in->message->frames[frame]);
}

static bool is_count(const msgpack_object *value)
{
    return value->type == MSGPACK_OBJECT_POSITIVE_INTEGER;
}

static bool asks(const request *in, const char *op)
{
    return opk_is_text(&in->header.op, op);
}

static bool read_header(request *in)
{
    opk_header *header = &in->header;
    if (in->message->count <= HEADER_FRAME || frame_size(in, EMPTY_FRAME) != 0)
        return refuse(in, "bad_request", "a request starts with an empty frame, then a header");
    size_t size = frame_size(in, HEADER_FRAME);
    if (size > MAX_HEADER_BYTES)
        return refuse(in, "too_large", "a header has at most %d bytes", MAX_HEADER_BYTES);
    if (!opk_decode_header(zmq_msg_data(&in->message->frames[HEADER_FRAME]), size, header))
        return refuse(in, "bad_request", "the header is not one flat msgpack map with string keys");
    if (is_count(&header->id) && header->id.via.u64 <= UINT64_C(1) << 53)
        in->id = header->id.via.u64;
    if (!is_count(&header->v) && header->v.type != MSGPACK_OBJECT_NEGATIVE_INTEGER)
        return refuse(in, "bad_request", "v must be an integer");
    if (header->v.via.u64 != WIRE_VERSION)
        return refuse(in, "bad_version", "this server speaks wire version %d only", WIRE_VERSION);
    return true;
}

static bool check_form(request *in)
{
    const opk_header *header = &in->header;
    bool run = asks(in, "run");
    size_t frames = in->message->count - HEADER_FRAME - 1;
    if (in->id == 0) return refuse(in, "bad_request", "id must be an integer from 1 to 2^53");
    if (!run && !asks(in, "hello") && !asks(in, "stop"))
        return refuse(in, "bad_request", "op must be hello, run or stop");
    if (run && (header->reset.type != MSGPACK_OBJECT_BOOLEAN || !is_count(&header->at) ||
                !is_count(&header->steps)))
        return refuse(in, "bad_request",
                      "run needs a boolean reset, and at and steps of 0 or more");
    if (frames != (run ? RUN_FRAMES : 0))
        return refuse(in, "bad_request", "this op has %d body frames, not %zu",
                      run ? RUN_FRAMES : 0, frames);
    return true;
}

static bool check_lease(request *in)
{
    opinf_kit *kit = in->kit;
    if (opk_is_from(in->message, &kit->holder)) return true;
    if (kit->holder.size > 0 && opk_is_connected(kit, &kit->holder))
        return refuse(in, "busy",
                      "%s is busy with another client; wait for it to disconnect, or "
                      "start another instance",
                      kit->name);
    kit->holder.size = 0;
    opk_drop_run(kit);
    return asks(in, "hello") || refuse(in, "no_lease", "send hello first");
}

static bool check_limits(request *in)
{
    const opinf_kit *kit = in->kit;
    if (in->header.steps.via.u64 > kit->max_steps)
        return refuse(in, "too_large", "a run has at most %zu steps", kit->max_steps);
    for (int frame = OBSERVED_FRAME; frame <= INPUT_FRAME; frame++)
        if (frame_size(in, frame) > kit->max_frame_bytes)
            return refuse(in, "too_large", "a frame has at most %zu bytes", kit->max_frame_bytes);
    return true;
}

static bool check_array(request *in, int frame, const char *name, size_t count)
{
    if (frame_size(in, frame) != count * sizeof(double))
        return refuse(in, "bad_request", "the %s frame has %zu bytes, not %zu", name,
                      frame_size(in, frame), count * sizeof(double));
    const char *bytes = zmq_msg_data(&in->message->frames[frame]);
    for (size_t i = 0; i < count; i++) {
        double value;
        memcpy(&value, bytes + i * sizeof value, sizeof value);
        if (!isfinite(value))
            return refuse(in, "bad_request", "value %zu of the %s frame is not finite", i, name);
    }
    return true;
}

static bool check_run(request *in, bool reset)
{
    const opinf_kit *kit = in->kit;
    uint64_t at = in->header.at.via.u64;
    bool has_state = reset && !kit->restart_only && frame_size(in, OBSERVED_FRAME) > 0;
    if (!check_limits(in) ||
        !check_array(in, OBSERVED_FRAME, "observed", has_state ? kit->n_observed : 0) ||
        !check_array(in, PARAMETER_FRAME, "parameters", reset ? kit->parameter_names.count : 0) ||
        !check_array(in, INPUT_FRAME, "inputs", (size_t)in->header.steps.via.u64 * kit->n_inputs))
        return false;
    if (reset) return at == 0 || refuse(in, "bad_request", "at must be 0 with reset");
    if (!kit->position_known || at != kit->position)
        return refuse(in, "out_of_step", "the solver is not at step %" PRIu64 "; reset it", at);
    return true;
}

void opk_handle(opinf_kit *kit, opk_message *message)
{
    request in = {.kit = kit, .message = message, .sender = opk_sender(message)};
    if (!read_header(&in) || !check_form(&in) || !check_lease(&in)) return;
    if (asks(&in, "hello")) {
        kit->holder = in.sender;
        kit->position_known = false;
        opk_reply_hello(kit, &in.sender, in.id);
    } else if (asks(&in, "stop")) {
        opk_reply_ok(kit, &in.sender, in.id, NULL, 0);
        kit->phase = OVER;
    } else {
        bool reset = in.header.reset.via.boolean;
        size_t steps = (size_t)in.header.steps.via.u64;
        if (check_run(&in, reset) && !opk_start_run(kit, message, in.id, steps, reset))
            refuse(&in, "too_large", "the server has no memory for %zu steps", steps);
    }
}
