/* The calls that a solver makes within one pass of its loop. */
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "kit.h"

static bool fail(opinf_kit *kit, const char *code, const char *format, ...) OPK_PRINTF(3);

/* The first failure of a pass is the one that the client hears of. Returns false. */
static bool fail(opinf_kit *kit, const char *code, const char *format, ...)
{
    if (kit->failure_code) return false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(kit->failure, sizeof kit->failure, format, arguments);
    va_end(arguments);
    kit->failure_code = code;
    return false;
}

static bool in_pass(opinf_kit *kit, const char *call)
{
    if (!kit || kit->phase == OVER) return false;
    return kit->pass != NO_PASS || opk_halt(kit, "%s belongs in the loop over opinf_next", call);
}

static bool has_size(opinf_kit *kit, const char *call, const char *what, size_t size, size_t wanted)
{
    return size == wanted ||
           fail(kit, "solver", "%s got %zu values, but opinf_create promised %zu %s", call, size,
                wanted, what);
}

static bool holds_state(opinf_kit *kit, const char *call, size_t size)
{
    if (!kit->indices) return has_size(kit, call, "observed components", size, kit->n_observed);
    return size >= kit->least_size || fail(kit, "solver",
                                           "%s got a state of %zu values, but the indices given to "
                                           "opinf_observe need %zu",
                                           call, size, kit->least_size);
}

static size_t place(const opinf_kit *kit, size_t component)
{
    return kit->indices ? (size_t)kit->indices[component] : component;
}

/* The observed values that the client sent with this reset, or NULL. They may be misaligned. */
static const char *given_state(opinf_kit *kit)
{
    zmq_msg_t *frame = &kit->run.request.frames[OBSERVED_FRAME];
    bool given = kit->pass == RESET_PASS && kit->run.active && zmq_msg_size(frame) > 0;
    return given ? zmq_msg_data(frame) : NULL;
}

/* The step that the solver stands at once this pass is over. */
static uint64_t step_number(const opinf_kit *kit)
{
    return kit->pass == RESET_PASS ? 0 : kit->position + 1;
}

/* Ending a run at its first bad value spares the solver the rest of it. */
static void require_finite(opinf_kit *kit, const char *what, const double *values, size_t count)
{
    size_t i = 0;
    while (i < count && isfinite(values[i])) i++;
    if (i < count)
        fail(kit, "diverged",
             "%s diverged: row %zu of its %s is %g at step %" PRIu64 "; narrow "
             "the inputs or shorten its time step",
             kit->name, i, what, values[i], step_number(kit));
}

void opk_begin_pass(opinf_kit *kit, opk_pass pass)
{
    kit->pass = pass;
    kit->state_read = kit->written = false;
    kit->failure_code = NULL;
}

void opk_end_pass(opinf_kit *kit)
{
    if (!kit->written) fail(kit, "solver", "every pass, a reset too, must call opinf_write");
    if (given_state(kit) && !kit->state_read)
        fail(kit, "solver",
             "a reset must call opinf_read_state; if the solver cannot take a state, "
             "set the option restart_only");
    require_finite(kit, "observations", kit->observed, kit->n_observed);
    require_finite(kit, "outputs", kit->outputs, kit->n_outputs);
    kit->pass = NO_PASS;
}

int opinf_is_reset(const opinf_kit *kit)
{
    return kit && kit->pass == RESET_PASS;
}

double opinf_parameter(opinf_kit *kit, const char *name, double default_value)
{
    if (!in_pass(kit, "opinf_parameter")) return default_value;
    for (size_t i = 0; name && i < kit->parameter_names.count; i++)
        if (strcmp(name, kit->parameter_names.items[i]) == 0) return kit->parameters[i];
    if (kit->phase == FIRST_RESET)
        opk_declare_parameter(kit, name, default_value);
    else
        fail(kit, "solver",
             "the parameter '%s' was not asked for in the first reset, so the "
             "client does not know of it",
             name ? name : "");
    return default_value;
}

void opinf_read_state(opinf_kit *kit, double *state, size_t size)
{
    if (!in_pass(kit, "opinf_read_state")) return;
    if (kit->pass != RESET_PASS)
        fail(kit, "solver", "opinf_read_state belongs in a reset, not a step");
    kit->state_read = true;
    if (!holds_state(kit, "opinf_read_state", state ? size : 0)) return;
    const char *given = given_state(kit);
    for (size_t i = 0; given && i < kit->n_observed; i++)
        memcpy(&state[place(kit, i)], given + i * sizeof *state, sizeof *state);
}

void opinf_read_inputs(opinf_kit *kit, double *inputs, size_t n_inputs)
{
    if (!in_pass(kit, "opinf_read_inputs")) return;
    if (kit->pass != STEP_PASS) {
        fail(kit, "solver", "opinf_read_inputs belongs in a step; test opinf_is_reset first");
    } else if (has_size(kit, "opinf_read_inputs", "inputs", inputs ? n_inputs : 0, kit->n_inputs) &&
               kit->n_inputs > 0) {
        const char *all = zmq_msg_data(&kit->run.request.frames[INPUT_FRAME]);
        size_t bytes = n_inputs * sizeof *inputs;
        memcpy(inputs, all + (kit->run.columns - 1) * bytes, bytes);
    }
}

void opinf_write(opinf_kit *kit, const double *state, size_t size, const double *outputs,
                 size_t n_outputs)
{
    if (!in_pass(kit, "opinf_write") || kit->failure_code ||
        !holds_state(kit, "opinf_write", state ? size : 0) ||
        !has_size(kit, "opinf_write", "outputs", outputs ? n_outputs : 0, kit->n_outputs))
        return;
    for (size_t i = 0; i < kit->n_observed; i++) kit->observed[i] = state[place(kit, i)];
    for (size_t i = 0; i < kit->n_outputs; i++) kit->outputs[i] = outputs[i];
    kit->written = true;
}

static void report(opinf_kit *kit, const char *call, const char *code, const char *verb,
                   const char *message)
{
    if (in_pass(kit, call))
        fail(kit, code, "%s %s at step %" PRIu64 ": %s", kit->name, verb, step_number(kit),
             message ? message : "");
}

void opinf_fail(opinf_kit *kit, const char *message)
{
    report(kit, "opinf_fail", "solver", "failed", message);
}

void opinf_diverged(opinf_kit *kit, const char *message)
{
    report(kit, "opinf_diverged", "diverged", "diverged", message);
}
