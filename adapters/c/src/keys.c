/* CURVE: the server's secret key, the admitted clients, and the ZAP handler that checks them. */
#define _POSIX_C_SOURCE 200809L

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "transport.h"

enum { Z85_BYTES = 40, ZAP_FRAMES = 7 };

/* Finds the line `field = "..."` of a ZeroMQ certificate. */
static bool read_key(opk_transport *transport, const char *path, const char *field, uint8_t *key)
{
    FILE *file = fopen(path, "r");
    if (!file) return opk_problem(transport, "cannot read the key %s: %s", path, strerror(errno));
    char line[512], name[16], z85[Z85_BYTES + 2];
    bool found = false;
    while (!found && fgets(line, sizeof line, file))
        found = sscanf(line, " %15[a-z-] = \"%41[^\"]", name, z85) == 2 &&
                strcmp(name, field) == 0 && strlen(z85) == Z85_BYTES && zmq_z85_decode(key, z85);
    fclose(file);
    return found || opk_problem(transport,
                                "%s holds no valid %s; `opinf-nonint keygen` writes "
                                "NAME.key and NAME.key_secret",
                                path, field);
}

static bool admit_file(opk_transport *transport, const char *path)
{
    uint8_t *keys = realloc(transport->admitted, (transport->n_admitted + 1) * KEY_BYTES);
    if (!keys) return opk_problem(transport, "out of memory");
    transport->admitted = keys;
    if (!read_key(transport, path, "public-key", keys + transport->n_admitted * KEY_BYTES))
        return false;
    transport->n_admitted++;
    return true;
}

static bool admit(opk_transport *transport, const char *path)
{
    DIR *folder = opendir(path);
    if (!folder) return admit_file(transport, path);
    bool ok = true;
    for (struct dirent *entry; ok && (entry = readdir(folder));) {
        const char *suffix = strrchr(entry->d_name, '.');
        char file[4096];
        if (!suffix || strcmp(suffix, ".key") != 0) continue;
        snprintf(file, sizeof file, "%s/%s", path, entry->d_name);
        ok = admit_file(transport, file);
    }
    closedir(folder);
    return ok;
}

bool opk_require_keys(opk_transport *transport, const opk_address *address)
{
    uint8_t secret[KEY_BYTES];
    const int yes = 1, no_linger = 0;
    if (!address->secret_key)
        return opk_problem(transport, "admitted clients need a secret key: set OPINF_SECRET_KEY");
    if (!zmq_has("curve"))
        return opk_problem(transport, "this libzmq was built without CURVE, so it cannot use keys");
    if (!read_key(transport, address->secret_key, "secret-key", secret)) return false;
    for (size_t i = 0; i < address->admitted.count; i++)
        if (!admit(transport, address->admitted.items[i])) return false;
    if (transport->n_admitted == 0)
        return opk_problem(transport, "no client is admitted: set OPINF_ADMITTED to the clients' "
                                      "public *.key files, or to a folder that holds them");
    transport->zap = zmq_socket(transport->context, ZMQ_REP);
    bool ok = transport->zap &&
              zmq_setsockopt(transport->zap, ZMQ_LINGER, &no_linger, sizeof no_linger) == 0 &&
              zmq_bind(transport->zap, "inproc://zeromq.zap.01") == 0 &&
              zmq_setsockopt(transport->router, ZMQ_CURVE_SERVER, &yes, sizeof yes) == 0 &&
              zmq_setsockopt(transport->router, ZMQ_CURVE_SECRETKEY, secret, sizeof secret) == 0;
    return ok || opk_problem(transport, "cannot set up CURVE: %s", zmq_strerror(zmq_errno()));
}

static bool is_admitted(const opk_transport *transport, zmq_msg_t *key)
{
    for (size_t i = 0; zmq_msg_size(key) == KEY_BYTES && i < transport->n_admitted; i++)
        if (memcmp(zmq_msg_data(key), transport->admitted + i * KEY_BYTES, KEY_BYTES) == 0)
            return true;
    return false;
}

void opk_answer_zap(opk_transport *transport)
{
    opk_message request;
    opk_read_message(transport->zap, &request);
    if (request.count >= 2) {
        zmq_msg_t *number = &request.frames[1], *key = &request.frames[ZAP_FRAMES - 1];
        bool admitted = request.count == ZAP_FRAMES && is_admitted(transport, key);
        const char *text = admitted ? "OK" : "this key is not admitted";
        opk_send_frame(transport->zap, "1.0", 3, ZMQ_SNDMORE);
        opk_send_frame(transport->zap, zmq_msg_data(number), zmq_msg_size(number), ZMQ_SNDMORE);
        opk_send_frame(transport->zap, admitted ? "200" : "400", 3, ZMQ_SNDMORE);
        opk_send_frame(transport->zap, text, strlen(text), ZMQ_SNDMORE);
        opk_send_frame(transport->zap, "", 0, ZMQ_SNDMORE);
        opk_send_frame(transport->zap, "", 0, 0);
    }
    opk_release(&request);
}
