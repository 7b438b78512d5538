/* Making a connection with libpq. */
#pragma once

#include "engine_postgres/libpq.h"
#include "engine_postgres/waiting.h"

/*
 * Of several hosts it takes the primary, unless target_session_attrs says otherwise. A failure that
 * may pass by itself is ST_UNREACHABLE. Its words say what to do.
 */
status_t dial(const database_address_t *address, const waiting_t *waiting, PGconn **pg);
