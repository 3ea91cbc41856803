/* The opinf-nonint solver kit: serves a solver's own time loop to the learner.
 *
 *     opinf_kit *kit = opinf_create("rod", N, 1, 1, DT);
 *     while (opinf_next(kit)) {
 *         if (opinf_is_reset(kit)) {
 *             initialise(x);
 *             opinf_read_state(kit, x, N);
 *         } else {
 *             opinf_read_inputs(kit, &u, 1);
 *             advance(x, u);
 *         }
 *         opinf_write(kit, x, N, &x[N - 1], 1);
 *     }
 *     return opinf_close(kit);
 *
 * No call needs its result checked. A mistake in the set-up is printed to standard error, ends
 * the loop and makes opinf_close return 1. A mistake within the loop goes to the client, as with
 * opinf_fail. The kit keeps no pointer that it is given. Use a kit from one thread at a time.
 */
#ifndef OPINF_H
#define OPINF_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct opinf_kit opinf_kit;

/* ---- Before the loop ---- */

/* Describe the solver. One step covers the time dt. */
opinf_kit *opinf_create(const char *name, size_t n_observed, size_t n_inputs, size_t n_outputs,
                        double dt);

/* Say which n_observed entries of the state array are observed, counted from 0. Without this
 * call, the state array given to opinf_read_state and opinf_write holds the observed ones only. */
void opinf_observe(opinf_kit *kit, const int *indices, size_t count);

/* Set an option.
 *   "input_labels", "output_labels", "observed_labels", "observed_units"
 *                   names with commas between them; a further call adds to the list
 *   "version"       change it with the solver's numerics, so that stored runs are not reused
 *   "restart_only"  "true": the solver can start afresh, but cannot take a given state
 *   "endpoint"      where to listen; $OPINF_ENDPOINT overrides it
 *   "secret_key"    the server's key file; $OPINF_SECRET_KEY overrides it
 *   "admitted"      public key files or folders, with commas; $OPINF_ADMITTED overrides it
 *   "insecure"      "true": listen beyond loopback without keys; $OPINF_INSECURE overrides it */
void opinf_set(opinf_kit *kit, const char *option, const char *value);

/* ---- The loop ---- */

/* Wait for the next pass: a reset or one step. Returns 0 when serving is over. The first pass
 * is always a reset, and comes before the kit listens. */
int opinf_next(opinf_kit *kit);

/* Nonzero if this pass must put the whole solver, clock and history too, in its reference state. */
int opinf_is_reset(const opinf_kit *kit);

/* The value of a parameter since the last reset. Asking for it in the first reset declares it. */
double opinf_parameter(opinf_kit *kit, const char *name, double default_value);

/* In a reset, once the reference state stands: overwrite its observed components, if the client
 * gave any. */
void opinf_read_state(opinf_kit *kit, double *state, size_t size);

/* In a step: the n_inputs values to hold over it. */
void opinf_read_inputs(opinf_kit *kit, double *inputs, size_t n_inputs);

/* At the end of every pass: the state and the outputs as they now stand. */
void opinf_write(opinf_kit *kit, const double *state, size_t size, const double *outputs,
                 size_t n_outputs);

/* Give up this pass. The client gets the message as an error, and the next pass is a reset. */
void opinf_fail(opinf_kit *kit, const char *message);

/* Like opinf_fail, when these inputs or this state were too much for the solver. The learner
 * records such a run and goes on with others. */
void opinf_diverged(opinf_kit *kit, const char *message);

/* ---- After the loop ---- */

/* Why serving failed, or NULL if it did not. The text lasts until opinf_close. */
const char *opinf_error(const opinf_kit *kit);

/* Stop listening and free the kit. Returns an exit status: 0, or 1 if serving failed. */
int opinf_close(opinf_kit *kit);

#ifdef __cplusplus
}
#endif

#endif
