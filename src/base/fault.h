/* Marks the steps between which a crash matters. The crash tests die there, in fault_hook(). */
#pragma once

__attribute__((weak, visibility("hidden"))) void fault_hook(const char *step);

static inline void fault_step(const char *step)
{
    if (fault_hook)
        fault_hook(step);
}
