/* A starter: a rod that is heated at one end and radiates along its length.
 * Put your own solver in place of initialise and advance, and keep the loop in main. */
#include "opinf.h"

enum { NODES = 20 };
static const double DT = 0.02;

/* Must reset everything that a step remembers: the state, the clock, any integrator history. */
static void initialise(double *x)
{
    for (int i = 0; i < NODES; i++) x[i] = 0;
}

static void advance(double *x, double heater, double radiation)
{
    double left = heater;
    for (int i = 0; i < NODES; i++) {
        double here = x[i], right = i + 1 < NODES ? x[i + 1] : here;
        x[i] += DT * (20 * (left - 2 * here + right) - 0.5 * here - radiation * here * here);
        left = here;
    }
}

int main(void)
{
    double x[NODES], heater, radiation = 0;
    const int sensors[] = {0, 4, 8, 12, 16};

    /* 5 observed components, 1 input, 1 output. */
    opinf_kit *kit = opinf_create("c-starter", 5, 1, 1, DT);
    opinf_observe(kit, sensors, 5);
    opinf_set(kit, "input_labels", "heater");
    opinf_set(kit, "output_labels", "far_end");
    while (opinf_next(kit)) {
        if (opinf_is_reset(kit)) {
            initialise(x);
            radiation = opinf_parameter(kit, "radiation", 0.2);
            opinf_read_state(kit, x, NODES);
        } else {
            opinf_read_inputs(kit, &heater, 1);
            advance(x, heater, radiation); /* If a step can fail: opinf_fail(kit, "why"). */
        }
        opinf_write(kit, x, NODES, &x[NODES - 1], 1);
    }
    return opinf_close(kit);
}
