/* Making and changing global directory files. Every write is atomic and durable. */
#pragma once

#include "db/gld/gld.h"

/*
 * Appends the file that `path` stands for: as in GT.M, `app` means `app.gld`, unless a file has the
 * very name. gld_load() and gld_editor_open() do this by themselves.
 */
status_t gld_resolve_path(const char *path, buf_t *resolved);

/*
 * Makes `app.gld` with one region, in `app.dat`, that allows null subscripts. ST_FILE_EXISTS leaves
 * an existing file alone.
 */
status_t gld_create(const char *path, bool autodb);

/*
 * Writes a new file with the map of `gld`, in which region i is in `files[i]`. Those names are
 * literal ("$" is itself), need an extension, and are relative to the new file. No region of the
 * copy is -autodb, so that a lost file is an error. ST_FILE_EXISTS leaves an existing file alone.
 */
status_t gld_write_copy(const gld_t *gld, const char *const files[], const char *path);

typedef struct gld_editor gld_editor_t;

/* What a line asks of whoever is reading the lines. */
typedef enum {
    GDE_CONTINUE,
    GDE_EXIT,
    GDE_QUIT,
    GDE_READ_FILE,       /* @FILE: apply the lines of gld_editor_file() */
    GDE_WRITE_FILE,      /* -file=FILE: the output is for gld_editor_file() */
    GDE_SAVE_AND_SWITCH, /* setgd: go on with the global directory gld_editor_file() */
    GDE_QUIT_AND_SWITCH, /* setgd -quit */
    GDE_LOG_ON,          /* to gld_editor_file(), unless that is empty */
    GDE_LOG_OFF,
    GDE_LOG_STATE,
} gde_request_t;

/* Starts from the file, which need not verify, or from GDE's defaults if there is none. */
status_t gld_editor_open(const char *path, gld_editor_t **editor);
void gld_editor_close(gld_editor_t *editor);
DEFINE_AUTO(gld_editor_t, gld_editor_close)

/* Carries out one line of GDE, and appends what it prints. A line that fails changes nothing. */
status_t gld_editor_apply(gld_editor_t *editor, bytes_t line, buf_t *output,
                          gde_request_t *request);
/* Whether any line has edited the map. */
bool gld_editor_edited(const gld_editor_t *editor);
/* The file that the last line named. Valid until the next. */
const char *gld_editor_file(const gld_editor_t *editor);
/*
 * Verifies the map and writes it, unless the file has it already. ST_IN_USE if someone else has
 * written the file since it was opened. After a success the editor can only be closed.
 */
status_t gld_editor_save(gld_editor_t *editor);
