/* An accumulator that uses or misuses the kit in the ways that its arguments name.
 * An argument OPTION=VALUE goes to opinf_set. */
#include <math.h>
#include <string.h>

#include "opinf.h"

static char **arguments;

static int has(const char *quirk)
{
    for (char **argument = arguments; *argument; argument++)
        if (strcmp(*argument, quirk) == 0) return 1;
    return 0;
}

static void describe(opinf_kit *kit)
{
    int indices[] = {3, 1};
    if (has("negative-index")) indices[1] = -1;
    if (has("repeated-index")) indices[1] = 3;
    if (has("index-beyond-state")) indices[1] = 4;
    opinf_observe(kit, indices, has("too-few-indices") ? 1 : 2);
    if (has("parameter-before-loop")) opinf_parameter(kit, "early", 1);
    for (char **argument = arguments; *argument; argument++) {
        char *equals = strchr(*argument, '=');
        if (!equals) continue;
        *equals = '\0';
        opinf_set(kit, *argument, equals + 1);
    }
}

static void reset(opinf_kit *kit, double *x)
{
    double input;
    for (int i = 0; i < 4; i++) x[i] = 10 * i;
    if (has("set-in-loop")) opinf_set(kit, "version", "2");
    if (has("infinite-default")) opinf_parameter(kit, "huge", INFINITY);
    if (has("inputs-in-reset")) opinf_read_inputs(kit, &input, 1);
    if (!has("ignores-state")) opinf_read_state(kit, x, 4);
}

static void step(opinf_kit *kit, double *x, size_t n_inputs)
{
    double inputs[2] = {1, 1};
    if (has("late-parameter")) opinf_parameter(kit, "late", 1);
    if (has("state-in-step")) opinf_read_state(kit, x, 4);
    if (has("latin-1"))
        opinf_fail(kit, "above 900 \xb0"
                        "C");
    opinf_read_inputs(kit, inputs, has("too-many-inputs") ? 2 : n_inputs);
    for (int i = 0; i < 4; i++) x[i] += inputs[0];
}

int main(int count, char **given)
{
    double x[4];
    (void)count;
    arguments = given + 1;
    size_t n_inputs = has("no-inputs") ? 0 : 1, n_outputs = has("no-outputs") ? 0 : 1;
    opinf_kit *kit = opinf_create("quirks", has("nothing-observed") ? 0 : 2, n_inputs, n_outputs,
                                  has("zero-dt") ? 0 : 0.5);
    describe(kit);
    while (opinf_next(kit)) {
        if (opinf_is_reset(kit)) {
            reset(kit, x);
        } else {
            step(kit, x, n_inputs);
            if (has("leaves-loop")) break;
            if (has("step-writes-nothing")) continue;
        }
        opinf_write(kit, x, 4, n_outputs ? x : NULL, has("too-many-outputs") ? 2 : n_outputs);
    }
    return opinf_close(kit);
}
