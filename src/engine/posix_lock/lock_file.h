/* A plain file that stands in for a region where only locks are needed, on flat names. */
#pragma once

#include "engine/region.h"

typedef struct {
    region_t region; /* serves for locks only, and must outlive them */
    int fd;          /* see table.h */
} lock_file_t;

lock_file_t lock_file_on(int fd);
