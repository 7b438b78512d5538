#include "base/signals.h"

#include <stddef.h>

static _Thread_local struct {
    bool are_deferred;
    sigset_t mask; /* the program's, meanwhile */
} signals;

bool signals_defer(void)
{
    if (signals.are_deferred)
        return false;
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &signals.mask);
    signals.are_deferred = true;
    return true;
}

void signals_resume(const bool *is_outermost)
{
    if (!*is_outermost)
        return;
    signals.are_deferred = false;
    pthread_sigmask(SIG_SETMASK, &signals.mask, NULL);
}

const sigset_t *signals_program_mask(void)
{
    return signals.are_deferred ? &signals.mask : NULL;
}
