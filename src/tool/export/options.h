/* The options that load and extract share, as the first two of each. */
#pragma once

#include "tool/export/layout.h"
#include "tool/tool.h"

enum { OPTION_FORMAT, OPTION_CHSET, EXPORT_OPTION_COUNT };

#define EXPORT_FORMATS "zwr|go|binary|json"

/* False, after tool_usage(), if a value is unknown. */
bool export_read_options(const tool_call_t *call, export_choice_t *choice);
