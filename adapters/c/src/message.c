/* Messages of several frames. */
#include <errno.h>
#include <string.h>

#include "transport.h"

static bool read_frame(void *socket, zmq_msg_t *frame)
{
    zmq_msg_init(frame);
    while (zmq_msg_recv(frame, socket, ZMQ_DONTWAIT) < 0) {
        if (zmq_errno() == EINTR) continue;
        zmq_msg_close(frame);
        return false;
    }
    return true;
}

void opk_read_message(void *socket, opk_message *message)
{
    message->count = 0;
    for (bool more = true; more; message->count++) {
        zmq_msg_t surplus;
        zmq_msg_t *frame =
            message->count < KEPT_FRAMES ? &message->frames[message->count] : &surplus;
        if (!read_frame(socket, frame)) return;
        more = zmq_msg_more(frame);
        if (frame == &surplus) zmq_msg_close(frame);
    }
}

void opk_move_message(opk_message *to, opk_message *from)
{
    for (size_t i = 0; i < from->count && i < KEPT_FRAMES; i++) {
        zmq_msg_init(&to->frames[i]);
        zmq_msg_move(&to->frames[i], &from->frames[i]);
    }
    to->count = from->count;
    opk_release(from);
}

void opk_release(opk_message *message)
{
    for (size_t i = 0; i < message->count && i < KEPT_FRAMES; i++)
        zmq_msg_close(&message->frames[i]);
    message->count = 0;
}

opk_peer opk_sender(opk_message *message)
{
    opk_peer peer = {.size = zmq_msg_size(&message->frames[0])};
    if (peer.size > sizeof peer.bytes) peer.size = sizeof peer.bytes;
    memcpy(peer.bytes, zmq_msg_data(&message->frames[0]), peer.size);
    return peer;
}

bool opk_is_from(opk_message *message, const opk_peer *peer)
{
    zmq_msg_t *id = &message->frames[0];
    return zmq_msg_size(id) == peer->size && memcmp(zmq_msg_data(id), peer->bytes, peer->size) == 0;
}

bool opk_send_frame(void *socket, const void *data, size_t size, int flags)
{
    while (zmq_send(socket, data, size, flags | ZMQ_DONTWAIT) < 0)
        if (zmq_errno() != EINTR) return false;
    return true;
}
