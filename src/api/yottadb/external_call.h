/* An external call, package.function(argument,...), with its arguments ready. */
#pragma once

#include "api/simple/call.h"

typedef struct external external_t;

status_t external_prepare(call_t *call, bytes_t text, external_t **external);
void external_free(external_t *external);
DEFINE_AUTO(external_t, external_free)

/* Whether it is LABEL^ROUTINE(argument,...), a function in M, for external_run_in_m(). */
bool external_is_in_m(const external_t *external);
/* Runs it as one transaction of M's own, and gives what it returned. */
status_t external_run_in_m(const external_t *external, region_t *region, bool durable, int *code);

/* As from M, the function first gets the number of arguments. Each call gets them afresh. */
int external_call(external_t *external);
