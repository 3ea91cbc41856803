/* Which endpoints may be bound: loopback unless told otherwise, and never over another's file. */
#define _POSIX_C_SOURCE 200809L

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "transport.h"

enum { SCHEME_BYTES = sizeof "tcp://" - 1 };

static bool is_loopback(const char *host)
{
    unsigned char octets[4];
    return strcmp(host, "[::1]") == 0 ||
           (inet_pton(AF_INET, host, octets) == 1 && octets[0] == 127);
}

/* ZeroMQ itself would take 70000 for 4464. */
static bool is_port(const char *port)
{
    size_t digits = strspn(port, "0123456789");
    return strcmp(port, "*") == 0 ||
           (digits > 0 && digits <= 5 && !port[digits] && strtol(port, NULL, 10) <= 65535);
}

static bool approve_tcp(opk_transport *transport, const char *endpoint, bool may_be_public)
{
    const char *start = endpoint + SCHEME_BYTES, *colon = strrchr(start, ':');
    char host[200];
    if (!colon || colon == start || (size_t)(colon - start) >= sizeof host || !is_port(colon + 1))
        return opk_problem(transport, "%s is not of the form tcp://HOST:PORT", endpoint);
    snprintf(host, sizeof host, "%.*s", (int)(colon - start), start);
    if (strcmp(host, "localhost") == 0) strcpy(host, "127.0.0.1");
    if (!is_loopback(host) && !may_be_public)
        return opk_problem(transport,
                           "%s is not a loopback address, so anyone on the network could drive "
                           "the solver. Make keys with `opinf-nonint keygen` and set "
                           "OPINF_SECRET_KEY and OPINF_ADMITTED, or set OPINF_INSECURE=1 to "
                           "accept an insecure server",
                           endpoint);
    snprintf(transport->bound, sizeof transport->bound, "tcp://%s:%.5s", host, colon + 1);
    return true;
}

/* A socket file that a dead server left behind refuses connections; a live one does not. */
static bool is_abandoned(const struct sockaddr_un *address)
{
    int probe = socket(AF_UNIX, SOCK_STREAM, 0);
    if (probe < 0) return false;
    bool refused = fcntl(probe, F_SETFL, O_NONBLOCK) == 0 &&
                   connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
                   errno == ECONNREFUSED;
    close(probe);
    return refused;
}

static bool approve_ipc(opk_transport *transport, const char *endpoint)
{
    const char *path = endpoint + SCHEME_BYTES;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct stat status;
    if (path[0] == '\0' || path[0] == '*' || path[0] == '@')
        return opk_problem(transport, "%s names no file; use ipc://PATH", endpoint);
    if (strlen(path) >= sizeof address.sun_path)
        return opk_problem(transport, "an ipc path has at most %zu bytes; shorten %s or use tcp://",
                           sizeof address.sun_path - 1, path);
    strcpy(address.sun_path, path);
    if (lstat(path, &status) == 0) {
        if (!S_ISSOCK(status.st_mode))
            return opk_problem(transport, "%s exists and is not a socket; choose another path",
                               path);
        if (!is_abandoned(&address))
            return opk_problem(transport, "%s is in use by a live server; choose another path",
                               path);
    }
    strcpy(transport->bound, endpoint);
    return true;
}

bool opk_approve_endpoint(opk_transport *transport, const char *endpoint, bool may_be_public)
{
    if (strncmp(endpoint, "tcp://", SCHEME_BYTES) == 0)
        return approve_tcp(transport, endpoint, may_be_public);
    if (strncmp(endpoint, "ipc://", SCHEME_BYTES) == 0) return approve_ipc(transport, endpoint);
    return opk_problem(transport, "the endpoint '%s' must start with tcp:// or ipc://", endpoint);
}

static uint64_t socket_inode(const char *endpoint)
{
    struct stat status;
    bool found = strncmp(endpoint, "ipc://", SCHEME_BYTES) == 0 &&
                 lstat(endpoint + SCHEME_BYTES, &status) == 0 && S_ISSOCK(status.st_mode);
    return found ? (uint64_t)status.st_ino : 0;
}

void opk_remember_socket_file(opk_transport *transport)
{
    transport->socket_inode = socket_inode(transport->bound);
}

void opk_remove_socket_file(opk_transport *transport)
{
    if (transport->socket_inode && transport->socket_inode == socket_inode(transport->bound))
        unlink(transport->bound + SCHEME_BYTES);
}
