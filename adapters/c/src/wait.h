/* For the bindings of interpreters, which must get control back to notice Ctrl-C. */
#ifndef OPINF_WAIT_H
#define OPINF_WAIT_H

#include "opinf.h"

/* Like opinf_next, but returns -1 if no request comes for so long; call it again then. */
int opinf_next_within(opinf_kit *kit, long milliseconds);

#endif
