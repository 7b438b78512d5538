/* Real GT.M databases for the C tests, in the current folder. */
#pragma once

#include <stdbool.h>

/* Sets the environment for Debian's fis-gtm. False if that is not installed. */
bool gtm_find(void);
/* Makes site.gld and its files. The GDE commands come after those for DEFAULT, in site.dat. */
void gtm_make_database(const char *commands);
