#include "api/simple/turn.h"

#include <pthread.h>

static pthread_mutex_t turn = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;

bool turn_take(void)
{
    return pthread_mutex_lock(&turn) == 0;
}

/* In a child that was forked during the call this fails, and rightly changes nothing. */
void turn_give_back(void)
{
    pthread_mutex_unlock(&turn);
}

static void in_child(void)
{
    turn = (pthread_mutex_t)PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, in_child);
}
