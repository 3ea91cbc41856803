/* The rod behind those functions of FMI 3 that a simulation needs. T and der(T) are arrays. */
#include <string.h>

#include "fmi3Functions.h"
#include "rod.h"

typedef struct {
    Rod rod;
    fmi3LogMessageCallback log;
    fmi3InstanceEnvironment environment;
} Instance;

#define ROD (&((Instance *)c)->rod)

static Instance *create(fmi3InstanceEnvironment environment, fmi3LogMessageCallback log) {
    Instance *instance = malloc(sizeof *instance);
    if (!instance) return NULL;
    instance->log = log;
    instance->environment = environment;
    rod_start(&instance->rod);
    return instance;
}

static fmi3Status fail(Instance *instance, const char *message) {
    if (instance->log) instance->log(instance->environment, fmi3Error, "logStatusError", message);
    return fmi3Error;
}

static fmi3Status copy_out(Rod *rod, int first, fmi3Float64 values[], size_t count) {
    rod_evaluate(rod);
    memcpy(values, rod->value + first, count * sizeof *values);
    return fmi3OK;
}

/* The number of values of a variable, or 0 if there is no such variable. */
static size_t size_of(fmi3ValueReference reference) {
    return reference == T || reference == RATE ? CELLS : reference < T;
}

const char *fmi3GetVersion(void) { return fmi3Version; }

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start,
                                       fmi3Boolean has_stop, fmi3Float64 stop) {
    return fmi3SetTime(c, start);
}

void fmi3FreeInstance(fmi3Instance c) { free(c); }
fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3Terminate(fmi3Instance c) { return fmi3OK; }

fmi3Status fmi3GetFloat64(fmi3Instance c, const fmi3ValueReference references[], size_t count,
                          fmi3Float64 values[], size_t room) {
    for (size_t i = 0, done = 0; i < count; i++) {
        size_t size = size_of(references[i]);
        if (!size || done + size > room) return fail(c, "no such variable, or too few values");
        copy_out(ROD, references[i], values + done, size);
        done += size;
    }
    return fmi3OK;
}

fmi3Status fmi3SetFloat64(fmi3Instance c, const fmi3ValueReference references[], size_t count,
                          const fmi3Float64 values[], size_t given) {
    for (size_t i = 0, done = 0; i < count; i++) {
        size_t size = size_of(references[i]);
        if (!size || done + size > given) return fail(c, "no such variable, or too few values");
        memcpy(ROD->value + references[i], values + done, size * sizeof *values);
        done += size;
    }
    return fmi3OK;
}

/* The one Boolean: whether the heater is off from the start. */
fmi3Status fmi3SetBoolean(fmi3Instance c, const fmi3ValueReference references[], size_t count,
                          const fmi3Boolean values[], size_t given) {
    if (given) ROD->off = values[0];
    return fmi3OK;
}

/* Co-simulation */

fmi3Instance fmi3InstantiateCoSimulation(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
    fmi3Boolean logging, fmi3Boolean event_mode, fmi3Boolean early_return,
    const fmi3ValueReference intermediates[], size_t count, fmi3InstanceEnvironment environment,
    fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback update) {
    return create(environment, log);
}

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 span, fmi3Boolean final,
                      fmi3Boolean *event, fmi3Boolean *end, fmi3Boolean *early,
                      fmi3Float64 *reached) {
    *event = *end = *early = fmi3False;
    *reached = time + span;
    return rod_advance(ROD, time, span) ? fmi3OK : fail(c, "the rod is below absolute zero");
}

/* Model exchange */

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean visible, fmi3Boolean logging,
                                          fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback log) {
    return create(environment, log);
}

fmi3Status fmi3EnterEventMode(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) { return fmi3OK; }

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *again, fmi3Boolean *end,
                                    fmi3Boolean *new_nominals, fmi3Boolean *new_states,
                                    fmi3Boolean *is_scheduled, fmi3Float64 *scheduled) {
    rod_switch(ROD);
    *again = *end = *new_nominals = *new_states = fmi3False;
    *is_scheduled = !ROD->off;
    *scheduled = ROD->value[SHUTDOWN];
    return fmi3OK;
}

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean final, fmi3Boolean *event,
                                       fmi3Boolean *end) {
    *event = *end = fmi3False;
    return ROD->value[T] > 0.0 ? fmi3OK : fail(c, "the rod is below absolute zero");
}

fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time) {
    ROD->value[TIME] = time;
    return fmi3OK;
}

fmi3Status fmi3SetContinuousStates(fmi3Instance c, const fmi3Float64 states[], size_t count) {
    memcpy(ROD->value + T, states, count * sizeof *states);
    return fmi3OK;
}

fmi3Status fmi3GetContinuousStates(fmi3Instance c, fmi3Float64 states[], size_t count) {
    return copy_out(ROD, T, states, count);
}

fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, fmi3Float64 rates[], size_t count) {
    return copy_out(ROD, RATE, rates, count);
}

fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 indicators[], size_t count) {
    return copy_out(ROD, MARGIN, indicators, count);
}

fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, fmi3Float64 nominals[], size_t count) {
    for (size_t i = 0; i < count; i++) nominals[i] = 1.0;
    return fmi3OK;
}
