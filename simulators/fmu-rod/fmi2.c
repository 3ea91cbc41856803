/* The rod behind those functions of FMI 2 that a simulation needs. */
#include <string.h>

#include "fmi2Functions.h"
#include "rod.h"

typedef struct {
    Rod rod;
    fmi2CallbackLogger log;
    fmi2ComponentEnvironment environment;
} Instance;

#define ROD (&((Instance *)c)->rod)

static fmi2Status fail(Instance *instance, const char *message) {
    instance->log(instance->environment, "rod", fmi2Error, "logStatusError", "%s", message);
    return fmi2Error;
}

static fmi2Status copy_out(Rod *rod, int first, fmi2Real values[], size_t count) {
    rod_evaluate(rod);
    memcpy(values, rod->value + first, count * sizeof *values);
    return fmi2OK;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    Instance *instance = malloc(sizeof *instance);
    if (!instance) return NULL;
    instance->log = callbacks->logger;
    instance->environment = callbacks->componentEnvironment;
    rod_start(&instance->rod);
    return instance;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    return fmi2SetTime(c, start);
}

void fmi2FreeInstance(fmi2Component c) { free(c); }
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
    rod_evaluate(ROD);
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= VALUES) return fail(c, "no such variable");
        values[i] = ROD->value[references[i]];
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= VALUES) return fail(c, "no such variable");
        ROD->value[references[i]] = values[i];
    }
    return fmi2OK;
}

/* The one Boolean: whether the heater is off from the start. */
fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          const fmi2Boolean values[]) {
    if (count) ROD->off = values[0];
    return fmi2OK;
}

/* Co-simulation */

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real span, fmi2Boolean final) {
    return rod_advance(ROD, time, span) ? fmi2OK : fail(c, "the rod is below absolute zero");
}

/* Model exchange */

fmi2Status fmi2EnterEventMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) { return fmi2OK; }

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *event) {
    rod_switch(ROD);
    *event = (fmi2EventInfo){.nextEventTimeDefined = !ROD->off,
                             .nextEventTime = ROD->value[SHUTDOWN]};
    return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean final, fmi2Boolean *event,
                                       fmi2Boolean *end) {
    *event = *end = fmi2False;
    return ROD->value[T] > 0.0 ? fmi2OK : fail(c, "the rod is below absolute zero");
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
    ROD->value[TIME] = time;
    return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real states[], size_t count) {
    memcpy(ROD->value + T, states, count * sizeof *states);
    return fmi2OK;
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real states[], size_t count) {
    return copy_out(ROD, T, states, count);
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real rates[], size_t count) {
    return copy_out(ROD, RATE, rates, count);
}

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t count) {
    return copy_out(ROD, MARGIN, indicators, count);
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t count) {
    for (size_t i = 0; i < count; i++) nominals[i] = 1.0;
    return fmi2OK;
}
