/* PostgreSQL's client library, loaded on first use so that other programs need not have it. */
#pragma once

#include <libpq-fe.h>

#include "base/status.h"

#define LIBPQ_FUNCTIONS(X) \
    X(clear)               \
    X(connectdbParams)     \
    X(conninfo)            \
    X(conninfoFree)        \
    X(conninfoParse)       \
    X(consumeInput)        \
    X(enterPipelineMode)   \
    X(errorMessage)        \
    X(exitPipelineMode)    \
    X(finish)              \
    X(flush)               \
    X(freemem)             \
    X(getResult)           \
    X(getisnull)           \
    X(getlength)           \
    X(getvalue)            \
    X(isBusy)              \
    X(ntuples)             \
    X(parameterStatus)     \
    X(pipelineSync)        \
    X(putCopyData)         \
    X(putCopyEnd)          \
    X(resultErrorField)    \
    X(resultStatus)        \
    X(sendPrepare)         \
    X(sendQuery)           \
    X(sendQueryPrepared)   \
    X(serverVersion)       \
    X(setNoticeReceiver)   \
    X(setnonblocking)      \
    X(socket)              \
    X(status)              \
    X(transactionStatus)

typedef struct {
#define X(name) __typeof__(PQ##name) *name; /* NOLINT(bugprone-macro-parentheses) */
    LIBPQ_FUNCTIONS(X)
#undef X
} libpq_t;

/* Once libpq_load() has succeeded, pq.finish is PQfinish, and so on. */
extern libpq_t pq;

status_t libpq_load(void);
