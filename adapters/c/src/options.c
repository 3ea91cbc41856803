/* The solver's description of itself, and where it wants to listen. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kit.h"

static const char DEFAULT_ENDPOINT[] = "tcp://127.0.0.1:5555";
static const size_t LEAST_FRAME_BYTES = (size_t)1 << 24;

const char *const opk_label_keys[LABEL_KINDS] = {"input_labels", "output_labels", "observed_labels",
                                                 "observed_units"};

static bool before_loop(opinf_kit *kit, const char *call)
{
    if (!kit || kit->phase == OVER) return false;
    return kit->phase == SETTING_UP || opk_halt(kit, "%s belongs before the loop", call);
}

static bool stored(opinf_kit *kit, bool ok)
{
    return ok || opk_halt(kit, "out of memory");
}

static bool set_flag(opinf_kit *kit, bool *flag, const char *option, const char *value)
{
    *flag = strcmp(value, "true") == 0 || strcmp(value, "1") == 0;
    return *flag || strcmp(value, "false") == 0 || strcmp(value, "0") == 0 ||
           opk_halt(kit, "%s must be true, false, 1 or 0, not '%s'", option, value);
}

static bool set_option(opinf_kit *kit, const char *option, const char *value)
{
    opk_address *address = &kit->address;
    for (int kind = 0; kind < LABEL_KINDS; kind++)
        if (strcmp(option, opk_label_keys[kind]) == 0)
            return stored(kit, opk_append_split(&kit->labels[kind], value));
    if (strcmp(option, "version") == 0) return stored(kit, opk_replace(&kit->version, value));
    if (strcmp(option, "restart_only") == 0)
        return set_flag(kit, &kit->restart_only, option, value);
    if (strcmp(option, "endpoint") == 0) return stored(kit, opk_replace(&address->endpoint, value));
    if (strcmp(option, "secret_key") == 0)
        return stored(kit, opk_replace(&address->secret_key, value));
    if (strcmp(option, "admitted") == 0)
        return stored(kit, opk_append_split(&address->admitted, value));
    if (strcmp(option, "insecure") == 0) return set_flag(kit, &address->insecure, option, value);
    return opk_halt(kit,
                    "there is no option '%s'; there are input_labels, output_labels, "
                    "observed_labels, observed_units, version, restart_only, endpoint, secret_key, "
                    "admitted and insecure",
                    option);
}

void opinf_set(opinf_kit *kit, const char *option, const char *value)
{
    if (before_loop(kit, "opinf_set")) set_option(kit, option ? option : "", value ? value : "");
}

static int compare_indices(const void *left, const void *right)
{
    return (*(const int *)left > *(const int *)right) - (*(const int *)left < *(const int *)right);
}

void opinf_observe(opinf_kit *kit, const int *indices, size_t count)
{
    if (!before_loop(kit, "opinf_observe")) return;
    if (!indices || count != kit->n_observed) {
        opk_halt(kit,
                 "opinf_observe got %zu indices, but opinf_create promised %zu observed "
                 "components",
                 indices ? count : 0, kit->n_observed);
        return;
    }
    free(kit->indices);
    int *own = kit->indices = malloc(count * sizeof *own);
    if (!stored(kit, own != NULL)) return;
    qsort(memcpy(own, indices, count * sizeof *own), count, sizeof *own, compare_indices);
    if (own[0] < 0)
        opk_halt(kit, "opinf_observe got an index before the start of the state; they count from 0 "
                      "in C, and from 1 in Fortran, Octave and MATLAB");
    for (size_t i = 1; i < count; i++)
        if (own[i] == own[i - 1]) opk_halt(kit, "opinf_observe got the same index twice");
    kit->least_size = (size_t)own[count - 1] + 1;
    memcpy(own, indices, count * sizeof *own);
}

static bool push(double **values, size_t count, double value)
{
    double *longer = realloc(*values, (count + 1) * sizeof *longer);
    if (!longer) return false;
    longer[count] = value;
    *values = longer;
    return true;
}

bool opk_declare_parameter(opinf_kit *kit, const char *name, double default_value)
{
    size_t count = kit->parameter_names.count;
    if (!name || !*name) return opk_halt(kit, "a parameter needs a name");
    if (!isfinite(default_value))
        return opk_halt(kit, "the default of the parameter '%s' must be finite", name);
    return stored(kit, push(&kit->defaults, count, default_value) &&
                           push(&kit->parameters, count, default_value) &&
                           opk_append(&kit->parameter_names, name, strlen(name)));
}

static bool apply_environment(opinf_kit *kit)
{
    static const char *const variables[][2] = {{"OPINF_ENDPOINT", "endpoint"},
                                               {"OPINF_SECRET_KEY", "secret_key"},
                                               {"OPINF_ADMITTED", "admitted"},
                                               {"OPINF_INSECURE", "insecure"}};
    for (size_t i = 0; i < sizeof variables / sizeof *variables; i++) {
        const char *value = getenv(variables[i][0]), *option = variables[i][1];
        if (!value || !*value) continue;
        if (strcmp(option, "admitted") == 0) opk_clear(&kit->address.admitted);
        if (!set_option(kit, option, value)) return false;
    }
    return kit->address.endpoint || set_option(kit, "endpoint", DEFAULT_ENDPOINT);
}

bool opk_finish_setup(opinf_kit *kit)
{
    const size_t rows[LABEL_KINDS] = {kit->n_inputs, kit->n_outputs, kit->n_observed,
                                      kit->n_observed};
    size_t widest = kit->parameter_names.count;
    for (int kind = 0; kind < LABEL_KINDS; kind++) {
        size_t count = kit->labels[kind].count;
        if (count > 0 && count != rows[kind])
            return opk_halt(kit, "%s must have %zu entries or none, not %zu", opk_label_keys[kind],
                            rows[kind], count);
        if (rows[kind] > widest) widest = rows[kind];
    }
    size_t width = widest * sizeof(double);
    kit->max_frame_bytes = 2 * width > LEAST_FRAME_BYTES ? 2 * width : LEAST_FRAME_BYTES;
    kit->max_steps = kit->max_frame_bytes / width - 1;
    return apply_environment(kit);
}
