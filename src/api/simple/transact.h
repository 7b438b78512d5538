/* Runs a caller's function as a transaction, for both Simple APIs. */
#pragma once

#include "api/simple/call.h"

typedef struct {
    /* Returns a code of the API. `token` is 0 unless the call is threaded. */
    int (*function)(uint64_t token, void *context);
    void *context;
    bytes_t transid;
    const name_set_t *restored;
} transact_t;

/* A commit waits for the disk unless its id is BA or BATCH. */
bool transact_is_durable(bytes_t transid);

/* If the function rolls back, its code is the call's answer. */
status_t transact(call_t *call, const transact_t *request);
