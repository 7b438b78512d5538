/* M's errors as ours. */
#pragma once

#include "engine_live/installation.h"

/*
 * `text` is a $ZSTATUS, or what M printed. The words keep M's mnemonic, and say what to do where we
 * know. An error that we do not know gets the status `otherwise`.
 */
status_t m_error(bytes_t text, const installation_t *installation, status_t otherwise);
