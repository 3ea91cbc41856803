/* A radiating rod, heated at one end. The heater goes off for good when the first cell reaches
 * the temperature `fuse` (a state event) or the clock reaches `shutdown` (a time event). */
#ifndef ROD_H
#define ROD_H

#include <math.h>
#include <stdlib.h>

/* build.py defines CELLS. */
#define AMBIENT 300.0
#define LONGEST_STEP 0.02

/* The value references, as in fmi2.xml and fmi3.xml. */
enum { TIME, HEATER, CONDUCTION, FUSE, SHUTDOWN, MEAN, POWER, MARGIN, T, RATE = T + CELLS };
enum { VALUES = RATE + CELLS };

typedef struct {
    double value[VALUES];
    int off;
} Rod;

static void rod_start(Rod *rod) {
    *rod = (Rod){.value = {[CONDUCTION] = 2.0, [FUSE] = 1000.0, [SHUTDOWN] = 1e9}};
    for (int i = 0; i < CELLS; i++) rod->value[T + i] = AMBIENT;
}

/* Computes all that follows from the temperatures. */
static void rod_evaluate(Rod *rod) {
    double *v = rod->value, *t = v + T;
    v[POWER] = rod->off ? 0.0 : v[HEATER];
    v[MARGIN] = v[FUSE] - t[0];
    v[MEAN] = 0.0;
    for (int i = 0; i < CELLS; i++) {
        double left = t[i > 0 ? i - 1 : i], right = t[i < CELLS - 1 ? i + 1 : i];
        v[RATE + i] = v[CONDUCTION] * (left - 2.0 * t[i] + right)
                      - 5e-10 * (pow(t[i], 4) - pow(AMBIENT, 4));
        v[MEAN] += t[i] / CELLS;
    }
    v[RATE] += v[POWER];
}

static void rod_switch(Rod *rod) {
    const double *v = rod->value;
    if (v[T] >= v[FUSE] || v[TIME] >= v[SHUTDOWN]) rod->off = 1;
}

/* The co-simulation's own integrator: the midpoint rule. Returns whether the rod is still sound. */
static int rod_advance(Rod *rod, double time, double span) {
    int steps = (int)ceil(span / LONGEST_STEP - 1e-9);
    double h = span / steps, *v = rod->value;
    for (int k = 1; k <= steps; k++) {
        rod_evaluate(rod);
        Rod half = *rod;
        for (int i = 0; i < CELLS; i++) half.value[T + i] += 0.5 * h * v[RATE + i];
        rod_evaluate(&half);
        for (int i = 0; i < CELLS; i++) v[T + i] += h * half.value[RATE + i];
        v[TIME] = time + k * h;
        rod_switch(rod);
    }
    return v[T] > 0.0;
}

#endif
