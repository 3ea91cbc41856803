/* The MEX gateway behind opinf_kit.m: opinf_mex(command, id, ...). */
#include <limits.h>
#include <math.h>
#include <string.h>

#include "mex.h"
#include "opinf.h"
#include "../c/src/wait.h"

enum { MOST_KITS = 64, WAIT_MS = 100 };

/* The interpreter holds a slot's number, counted from 1, and never a pointer. */
static opinf_kit *kits[MOST_KITS];

static void close_all(void)
{
    for (int slot = 0; slot < MOST_KITS; slot++) {
        if (kits[slot]) opinf_close(kits[slot]);
        kits[slot] = NULL;
    }
}

static void require(int holds, const char *message)
{
    if (!holds) mexErrMsgIdAndTxt("opinf:usage", "%s", message);
}

/* The interpreter frees this text, like all that comes from mxMalloc, when the call ends. */
static const char *text(const mxArray *value)
{
    require(mxIsChar(value), "names, options and messages must be text");
    return mxArrayToString(value);
}

static double *reals(const mxArray *value)
{
    require(mxIsDouble(value) && !mxIsComplex(value) && !mxIsSparse(value),
            "states and outputs must be real arrays, not complex ones");
    return mxGetPr(value);
}

static double scalar(const mxArray *value)
{
    require(mxIsNumeric(value) && !mxIsComplex(value) && mxGetNumberOfElements(value) == 1,
            "sizes, dt and a parameter's default must each be one real number");
    return mxGetScalar(value);
}

static int whole(double value)
{
    require(value >= 0 && value <= INT_MAX && value == floor(value),
            "sizes and indices must be whole numbers, and not negative");
    return (int)value;
}

static mxArray *create(const mxArray *in[])
{
    int slot = 0;
    while (slot < MOST_KITS && kits[slot]) slot++;
    require(slot < MOST_KITS, "too many kits are open; close one");
    kits[slot] = opinf_create(text(in[0]), whole(scalar(in[1])), whole(scalar(in[2])),
                              whole(scalar(in[3])), scalar(in[4]));
    mexAtExit(close_all);
    return mxCreateDoubleScalar(slot + 1);
}

static void observe(opinf_kit *kit, const mxArray *given)
{
    size_t count = mxGetNumberOfElements(given);
    const double *values = reals(given);
    int *indices = mxCalloc(count + 1, sizeof *indices);
    for (size_t i = 0; i < count; i++) indices[i] = whole(values[i]) - 1;
    opinf_observe(kit, indices, count);
}

static mxArray *filled_copy(opinf_kit *kit, const mxArray *given,
                            void (*fill)(opinf_kit *, double *, size_t))
{
    mxArray *copy = mxDuplicateArray(given);
    fill(kit, reals(copy), mxGetNumberOfElements(copy));
    return copy;
}

/* Runs a command on an open kit. Returns its result, or NULL if it has none. */
static mxArray *call(opinf_kit *kit, const char *command, int count, const mxArray *in[])
{
#define IS(name, arguments) (strcmp(command, name) == 0 && count == (arguments))
    if (IS("next", 0)) return mxCreateDoubleScalar(opinf_next_within(kit, WAIT_MS));
    if (IS("is_reset", 0)) return mxCreateLogicalScalar(opinf_is_reset(kit) != 0);
    if (IS("read_inputs", 1)) return filled_copy(kit, in[0], opinf_read_inputs);
    if (IS("read_state", 1)) return filled_copy(kit, in[0], opinf_read_state);
    if (IS("parameter", 2))
        return mxCreateDoubleScalar(opinf_parameter(kit, text(in[0]), scalar(in[1])));
    if (IS("write", 2))
        opinf_write(kit, reals(in[0]), mxGetNumberOfElements(in[0]), reals(in[1]),
                    mxGetNumberOfElements(in[1]));
    else if (IS("observe", 1))
        observe(kit, in[0]);
    else if (IS("set", 2))
        opinf_set(kit, text(in[0]), text(in[1]));
    else if (IS("fail", 1))
        opinf_fail(kit, text(in[0]));
    else if (IS("diverged", 1))
        opinf_diverged(kit, text(in[0]));
    else
        require(0, "unknown command; use the class opinf_kit");
    return NULL;
#undef IS
}

void mexFunction(int n_results, mxArray *results[], int count, const mxArray *in[])
{
    (void)n_results;
    require(count >= 2, "use the class opinf_kit");
    const char *command = text(in[0]);
    if (strcmp(command, "create") == 0 && count == 6) {
        results[0] = create(in + 1);
        return;
    }
    int slot = whole(scalar(in[1])) - 1;
    opinf_kit *kit = slot >= 0 && slot < MOST_KITS ? kits[slot] : NULL;
    if (strcmp(command, "close") == 0) {
        if (!kit) return;
        opinf_close(kit);
        kits[slot] = NULL;
        return;
    }
    require(kit != NULL, "this kit is closed");
    mxArray *result = call(kit, command, count - 2, in + 2);
    if (opinf_error(kit)) mexErrMsgIdAndTxt("opinf:failed", "%s", opinf_error(kit));
    if (result) results[0] = result;
}
