/* An external call, package.function(argument,...), with its arguments ready. */
#pragma once

#include "api/simple/call.h"

typedef struct external external_t;

status_t external_prepare(call_t *call, bytes_t text, external_t **external);
void external_free(external_t *external);
DEFINE_AUTO(external_t, external_free)

/* As from M, the function first gets the number of arguments. Each call gets them afresh. */
int external_call(external_t *external);
