/* The suite that every engine shares, on GT.M. */
#include "engine/site.h"

#include "live/gtm.h"

static const char *make_site(bool standard_nulls)
{
    gtm_make_database(standard_nulls ? "" : "change -region DEFAULT -nostdnullcoll");
    return "site.gld";
}

const site_t site = {
    .name = "GT.M (fis-gtm)",
    .start = gtm_find,
    .make_database = make_site,
    .is_remote = true,
};
