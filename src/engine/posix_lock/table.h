/*
 * region_lock() and region_unlock() of engine/lock.h, made of POSIX locks on a local file.
 * The kernel forgets a process's locks on a file when any descriptor of that file is
 * closed. So all locks on a file must use one descriptor, open to read and write, that stays open.
 */
#pragma once

#include "engine/lock.h"

status_t lock_table_acquire(int fd, lock_name_t name, lock_wait_t wait);
void lock_table_release(int fd, lock_name_t name);
