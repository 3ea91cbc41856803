/* The golden solver of protocol/golden/README.md. It is valid C99 and valid C++. */
#define _POSIX_C_SOURCE 200809L

#include <math.h>
#include <time.h>

#include "opinf.h"

static void advance(opinf_kit *kit, double *x, const double *u, double gain, double delay)
{
    if (u[0] == -1000) opinf_fail(kit, "told to fail");
    if (u[0] == -2000) opinf_diverged(kit, "told to diverge");
    if (u[0] == -3000) x[0] = INFINITY;
    if (delay > 0) {
        struct timespec pause = {(time_t)delay, (long)(1e9 * (delay - (double)(time_t)delay))};
        nanosleep(&pause, NULL);
    }
    double a = x[0], b = x[1], c = x[2];
    x[0] = a / 2 + gain * u[0];
    x[1] = b / 2 + c / 4 + u[1];
    x[2] = c / 2 + a;
}

int main(void)
{
    double x[3] = {0}, u[2], gain = 0, delay = 0, steps = 0;
    opinf_kit *kit = opinf_create("golden", 2, 2, 3, 0.25);
    while (opinf_next(kit)) {
        if (opinf_is_reset(kit)) {
            x[0] = 1, x[1] = 2, x[2] = 4, steps = 0;
            gain = opinf_parameter(kit, "gain", 1);
            delay = opinf_parameter(kit, "delay", 0);
            opinf_read_state(kit, x, 2);
        } else {
            opinf_read_inputs(kit, u, 2);
            advance(kit, x, u, gain, delay);
            steps++;
        }
        const double outputs[] = {x[0] + x[1], x[2], steps};
        opinf_write(kit, x, 2, outputs, 3);
    }
    return opinf_close(kit);
}
