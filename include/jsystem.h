/* jBASE's guide spells the name of this header in two ways. */
#include "jssystem.h"
