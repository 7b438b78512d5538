/* A small tmpfs that can be filled or made read-only. Only this process and its children see it. */
#pragma once

#include "support/support.h"

/* Makes it the working directory, or skips the test where mounting is not allowed. */
void small_disk_enter(void);
int small_disk_leave(void **state);
#define disk_test(function) \
    cmocka_unit_test_setup_teardown(function, scratch_enter, small_disk_leave)

void leave_room(size_t bytes);
void make_room(void);
