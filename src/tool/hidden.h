/*
 * Tells the user of nodes that a region holds but that nothing shows, because the map has since put
 * their global in another region. These are warnings: a region that cannot be read gives none.
 */
#pragma once

#include "db/selection.h"

/* For one region, and only for the globals that `selection` meets, unless it is NULL. */
void hidden_report(const gld_t *gld, size_t index, const selection_t *selection);
/* For every local file of the map as it was `before`, which may be NULL, or as it is now. */
void hidden_report_after_edit(const gld_t *before, const gld_t *gld);
