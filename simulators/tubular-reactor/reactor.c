/* A second-order reaction in a tube with axial dispersion:
 *
 *     c_t + v c_x = D c_xx - k c^2,   v c - D c_x = v feed at the inlet,   c_x = 0 at the outlet.
 *
 * Finite volumes, and the two-step Adams-Bashforth rule, whose history a reset must forget.
 * Every fifth cell is observed. The lines added for the kit are tagged.
 */
#include <string.h>

#include "opinf.h" /* +kit */

enum { CELLS = 60, SUBSTEPS = 10 };
static const double LENGTH = 1.0, VELOCITY = 1.0, DISPERSION = 0.05, DT = 0.01;

typedef struct {
    double concentration[CELLS];
    double last_slope[CELLS];
    int has_history;
    double rate;
} reactor;

static void flush(reactor *r, double rate)
{
    memset(r, 0, sizeof *r);
    r->rate = rate;
}

static void find_slope(const reactor *r, double feed, double *slope)
{
    const double *c = r->concentration, dx = LENGTH / CELLS;
    double inflow = VELOCITY * feed;
    for (int i = 0; i < CELLS; i++) {
        double next = i + 1 < CELLS ? c[i + 1] : c[i];
        double outflow = VELOCITY * (c[i] + next) / 2 - DISPERSION * (next - c[i]) / dx;
        slope[i] = (inflow - outflow) / dx - r->rate * c[i] * c[i];
        inflow = outflow;
    }
}

static void advance(reactor *r, double feed)
{
    for (int substep = 0; substep < SUBSTEPS; substep++) {
        double slope[CELLS];
        find_slope(r, feed, slope);
        for (int i = 0; i < CELLS; i++) {
            double mean = r->has_history ? 1.5 * slope[i] - 0.5 * r->last_slope[i] : slope[i];
            r->concentration[i] += DT / SUBSTEPS * mean;
            r->last_slope[i] = slope[i];
        }
        r->has_history = 1;
    }
}

int main(void)
{
    reactor r;
    double feed;
    const int probes[] = {2, 7, 12, 17, 22, 27, 32, 37, 42, 47, 52, 57}; /* +kit */
    opinf_kit *kit = opinf_create("tubular-reactor", 12, 1, 1, DT);      /* +kit */
    opinf_observe(kit, probes, 12);                                      /* +kit */
    opinf_set(kit, "input_labels", "feed");                              /* +kit */
    opinf_set(kit, "output_labels", "outlet");                           /* +kit */
    while (opinf_next(kit)) {                                            /* +kit */
        if (opinf_is_reset(kit)) {                                       /* +kit */
            flush(&r, opinf_parameter(kit, "rate", 1.0));                /* +kit */
            opinf_read_state(kit, r.concentration, CELLS);               /* +kit */
        } else {                                                         /* +kit */
            opinf_read_inputs(kit, &feed, 1);                            /* +kit */
            advance(&r, feed);
        } /* +kit */
        opinf_write(kit, r.concentration, CELLS, &r.concentration[CELLS - 1], 1); /* +kit */
    }
    return opinf_close(kit); /* +kit */
}
