/* A run request in progress: its reply grows by one column with each pass of the solver. */
#include <string.h>

#include "kit.h"

bool opk_start_run(opinf_kit *kit, opk_message *request, uint64_t id, size_t steps, bool reset)
{
    opk_run *run = &kit->run;
    size_t bytes_per_row = (steps + 1) * sizeof(double);
    if (zmq_msg_init_size(&run->observations, kit->n_observed * bytes_per_row) != 0) return false;
    if (zmq_msg_init_size(&run->outputs, kit->n_outputs * bytes_per_row) != 0) {
        zmq_msg_close(&run->observations);
        return false;
    }
    opk_move_message(&run->request, request);
    run->active = true;
    run->id = id;
    run->steps = steps;
    run->columns = 0;
    kit->last_tended = time(NULL);
    zmq_msg_t *parameters = &run->request.frames[PARAMETER_FRAME];
    if (zmq_msg_size(parameters) > 0)
        memcpy(kit->parameters, zmq_msg_data(parameters), zmq_msg_size(parameters));
    if (!reset) opk_record_column(kit);
    return true;
}

static void put_column(zmq_msg_t *frame, size_t column, const double *values, size_t rows)
{
    size_t bytes = rows * sizeof *values;
    memcpy((char *)zmq_msg_data(frame) + column * bytes, values, bytes);
}

void opk_record_column(opinf_kit *kit)
{
    opk_run *run = &kit->run;
    put_column(&run->observations, run->columns, kit->observed, kit->n_observed);
    put_column(&run->outputs, run->columns, kit->outputs, kit->n_outputs);
    run->columns++;
}

void opk_finish_run(opinf_kit *kit)
{
    zmq_msg_t *body[] = {&kit->run.observations, &kit->run.outputs};
    opk_reply_ok(kit, &kit->holder, kit->run.id, body, 2);
    opk_drop_run(kit);
}

void opk_fail_run(opinf_kit *kit, const char *code, const char *message)
{
    if (!kit->run.active) return;
    opk_reply_error(kit, &kit->holder, kit->run.id, code, message);
    kit->position_known = false;
    opk_drop_run(kit);
}

void opk_drop_run(opinf_kit *kit)
{
    if (!kit->run.active) return;
    opk_release(&kit->run.request);
    zmq_msg_close(&kit->run.observations);
    zmq_msg_close(&kit->run.outputs);
    kit->run.active = false;
}
