/* opinf_next: turns the client's requests into passes of the solver's own loop. */
#include <stdio.h>

#include "kit.h"
#include "wait.h"

enum { MOST_TENDED = 64, FOREVER = -1 };

static void start_listening(opinf_kit *kit)
{
    if (kit->failure_code) {
        opk_halt(kit, "the first reset failed: %s", kit->failure);
    } else if (!opk_finish_setup(kit)) {
        return;
    } else if (!opk_listen(&kit->transport, &kit->address, kit->max_frame_bytes)) {
        opk_halt(kit, "%s", kit->transport.problem);
    } else {
        fprintf(stderr, "opinf: %s listens on %s\n", kit->name, kit->transport.bound);
        kit->phase = SERVING;
    }
}

static void take_result(opinf_kit *kit)
{
    bool reset = kit->pass == RESET_PASS;
    opk_end_pass(kit);
    if (kit->phase == FIRST_RESET) {
        start_listening(kit);
    } else if (kit->failure_code) {
        opk_fail_run(kit, kit->failure_code, kit->failure);
    } else {
        kit->position = reset ? 0 : kit->position + 1;
        kit->position_known = true;
        opk_record_column(kit);
    }
}

/* Deals with one request. Returns false if none came. */
static bool serve_one(opinf_kit *kit, long milliseconds)
{
    opk_message request;
    if (kit->deferred.count > 0)
        opk_move_message(&request, &kit->deferred);
    else if (!opk_receive(&kit->transport, &request, milliseconds))
        return opk_halt(kit, "%s", kit->transport.problem);
    if (request.count == 0) return false;
    if (kit->run.active && opk_is_from(&request, &kit->holder))
        opk_move_message(&kit->deferred, &request);
    else
        opk_handle(kit, &request);
    opk_release(&request);
    return true;
}

/* A run may last hours. Once a second, between steps, other clients hear that the server is busy,
 * or take it over if the run's client is gone. */
static void tend(opinf_kit *kit)
{
    time_t now = time(NULL);
    if (now == kit->last_tended) return;
    kit->last_tended = now;
    for (int i = 0; i < MOST_TENDED && kit->run.active && kit->deferred.count == 0; i++)
        if (!serve_one(kit, 0)) break;
}

int opinf_next_within(opinf_kit *kit, long milliseconds)
{
    if (!kit || kit->phase == OVER) return 0;
    if (kit->phase == SETTING_UP) {
        kit->phase = FIRST_RESET;
        opk_begin_pass(kit, RESET_PASS);
        return 1;
    }
    if (kit->pass != NO_PASS) take_result(kit);
    while (kit->phase == SERVING) {
        if (!kit->run.active) {
            if (!serve_one(kit, milliseconds) && milliseconds != FOREVER) return -1;
        } else if (kit->run.columns > kit->run.steps) {
            opk_finish_run(kit);
        } else {
            tend(kit);
            if (!kit->run.active || kit->phase != SERVING) continue;
            opk_begin_pass(kit, kit->run.columns == 0 ? RESET_PASS : STEP_PASS);
            return 1;
        }
    }
    return 0;
}

int opinf_next(opinf_kit *kit)
{
    return opinf_next_within(kit, FOREVER);
}
