#include "golden.c"
