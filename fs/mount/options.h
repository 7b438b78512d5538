/* The daemon's command line, which is also what mount.fuse3 makes of a line in fstab. */
#pragma once

#include "base/buf.h"

/* When a final newline is shown and stripped: see tree/newline.h. */
typedef enum { NEWLINE_TYPED, NEWLINE_ALWAYS, NEWLINE_RAW } newline_t;

typedef struct {
    const char *gld; /* NULL for the default */
    const char *mountpoint;
    bool help;
    bool version;
    bool foreground;
    bool read_only;
    bool write; /* the consent that a database of GT.M or YottaDB needs */
    bool relaxed;
    bool allow_other;
    newline_t newline;
    bool has_newline; /* it was given */
    buf_t for_fuse;   /* the options that libfuse and the kernel carry out, each after a comma */
} options_t;

/* The strings stay those of `argv`. Call options_free() whether it succeeds or not. */
status_t options_parse(options_t *options, int argc, char *const *argv);
/* Applies the defaults for a database of GT.M or YottaDB. True if that makes it read-only. */
bool options_adapt_to_foreign(options_t *options);
void options_free(options_t *options);
const char *options_usage(void);

/* Whether the mount point is /dev/fd/N, on which a privileged mount.fuse3 has already mounted. */
bool options_mount_on_descriptor(const options_t *options);
