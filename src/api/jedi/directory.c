/*
 * The driver for directories. Everything is done relative to FileFd, with a name that has no "/"
 * and without following a link, so no key escapes. A record is written under another name and
 * renamed. Nothing else stays open between calls, so the file can always be set ajar.
 */
#include "api/jedi/directory.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>

#include "api/jedi/connection.h"
#include "api/jedi/key_set.h"
#include "base/descriptors.h"
#include "base/system.h"

#define UNFINISHED ".jedi-unfinished-"

typedef struct {
    char text[NAME_MAX + 1];
} name_t;

typedef struct {
    struct JediSelectPtr handle;
    key_set_t keys;
} listing_t;

DEFINE_AUTO(DIR, closedir)

static bool is_unfinished(const char *name)
{
    return bytes_starts_with(bytes_of_string(name), BYTES(UNFINISHED));
}

static bool is_dot_entry(const char *name)
{
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0;
}

static int name_of(const char *key, int keylen, name_t *name)
{
    if (keylen > NAME_MAX)
        return fail(ENAMETOOLONG, "a key in a directory has at most %d bytes", NAME_MAX);
    *bytes_copy(name->text, bytes_of(key, (size_t)keylen)) = '\0';
    if (keylen == 0 || strcspn(name->text, "/") != (size_t)keylen || is_dot_entry(name->text) ||
        is_unfinished(name->text))
        return fail(EINVAL, "\"%s\" cannot be a key in a directory", name->text);
    return 0;
}

/* ENOENT unless it is a record. `info` is zero if there is nothing at all. */
static int examine(const JediFileDescriptor *fd, const char *name, struct stat *info)
{
    *info = (struct stat){0};
    if (fstatat(fd->FileFd, name, info, AT_SYMLINK_NOFOLLOW) != 0)
        return fail_system("cannot find %s/%s", fd->PathName, name);
    return S_ISREG(info->st_mode) ? 0
                                  : fail(ENOENT, "%s/%s is not a plain file", fd->PathName, name);
}

static int open_directory(JediFileDescriptor *fd, char *header, int headerlen)
{
    (void)header, (void)headerlen;
    fd->Status |= JEDI_STATUS_CANBEAJAR;
    return 0;
}

/* Lists the records in `records`, and what else there is in `unfinished` and `others`. */
typedef struct {
    key_set_t records;
    key_set_t unfinished;
    size_t others;
} contents_t;

static void contents_free(contents_t *contents)
{
    omap_clear(&contents->records.keys);
    omap_clear(&contents->unfinished.keys);
}
#define AUTO_CONTENTS __attribute__((cleanup(contents_free)))

static int sort_entry(const JediFileDescriptor *fd, const struct dirent *entry,
                      contents_t *contents)
{
    const char *name = entry->d_name;
    bool plain = entry->d_type == DT_REG ||
                 (entry->d_type == DT_UNKNOWN && examine(fd, name, &(struct stat){0}) == 0);
    if (!plain) {
        contents->others += !is_dot_entry(name);
        return 0;
    }
    key_set_t *set = is_unfinished(name) ? &contents->unfinished : &contents->records;
    return code_of(key_set_add(set, bytes_of_string(name)));
}

static int list_contents(const JediFileDescriptor *fd, contents_t *contents)
{
    AUTO_CLOSE int descriptor = open_file_at(fd->FileFd, ".", O_RDONLY | O_DIRECTORY, 0);
    AUTO(closedir) DIR *directory = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (!directory)
        return fail_system("cannot list %s", fd->PathName);
    descriptor = -1;
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(directory);
        if (!entry)
            return errno ? fail_system("cannot list %s", fd->PathName) : 0;
        TRY(sort_entry(fd, entry, contents));
    }
}

static int select_directory(JediFileDescriptor *fd, struct JediSelectPtr **select, char *details,
                            int index)
{
    (void)details, (void)index;
    AUTO_CONTENTS contents_t contents = {0};
    TRY(list_contents(fd, &contents));
    listing_t *listing = calloc(1, sizeof *listing);
    if (!listing)
        return fail_no_memory();
    listing->keys = contents.records;
    contents.records = (key_set_t){0};
    *select = &listing->handle;
    return 0;
}

static int end_selection(JediFileDescriptor *fd, struct JediSelectPtr *select)
{
    (void)fd;
    omap_clear(&((listing_t *)select)->keys.keys);
    free(select);
    return 0;
}

static int read_next(JediFileDescriptor *fd, struct JediSelectPtr *select, char **key, int *len)
{
    omap_cursor_t *next = &((listing_t *)select)->keys.next;
    if (!next->leaf) {
        *len = -1;
        return 0;
    }
    TRY(connection_deliver(file_of(fd), JediMalloc, omap_value(*next), key, len));
    omap_next(next);
    return 0;
}

static void replace_all(buf_t *text, uint8_t from, uint8_t to)
{
    for (size_t i = 0; i < text->len; i++)
        if (text->ptr[i] == from)
            text->ptr[i] = to;
}

static void set_flag(int *flags, int flag, bool on)
{
    *flags = on ? *flags | flag : *flags & ~flag;
}

/* In a text file each field is a line, so the last newline ends a field and starts none. */
static void convert_read(int *flags, buf_t *text)
{
    bool ends_line = text->len && text->ptr[text->len - 1] == '\n';
    bool binary =
        *flags & JEDI_CONVERT_READ_BINARY || (*flags & JEDI_CONVERT_READ_DECIDES && !ends_line);
    set_flag(flags, JEDI_CONVERT_READ_WAS_BINARY, binary);
    if (binary)
        return;
    text->len -= ends_line;
    replace_all(text, '\n', JEDI_FIELD_MARK);
}

static void convert_write(int *flags, buf_t *text)
{
    bool binary = *flags & JEDI_CONVERT_WRITE_BINARY ||
                  (*flags & JEDI_CONVERT_WRITE_DECIDES && text->len &&
                   (memchr(text->ptr, '\n', text->len) || memchr(text->ptr, 0, text->len)));
    set_flag(flags, JEDI_CONVERT_WRITE_WAS_BINARY, binary);
    if (binary)
        return;
    replace_all(text, JEDI_FIELD_MARK, '\n');
    buf_add_byte(text, '\n');
}

static int read_file(const JediFileDescriptor *fd, const char *name, buf_t *text)
{
    struct stat info;
    TRY(examine(fd, name, &info));
    AUTO_CLOSE int descriptor =
        open_file_at(fd->FileFd, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY, 0);
    if (descriptor < 0)
        return fail_system("cannot read %s/%s", fd->PathName, name);
    for (size_t expected = (size_t)info.st_size;; expected = 0) {
        if (text->len + expected > INT_MAX)
            return fail(EFBIG, "%s/%s is too long for a record", fd->PathName, name);
        if (!buf_reserve(text, expected + 1))
            return fail_no_memory();
        ssize_t got =
            TEMP_FAILURE_RETRY(read(descriptor, text->ptr + text->len, text->cap - text->len));
        if (got <= 0)
            return got == 0 ? 0 : fail_system("cannot read %s/%s", fd->PathName, name);
        text->len += (size_t)got;
    }
}

static int read_record(JediFileDescriptor *fd, int flags, char *key, int keylen, char **buffer,
                       int *len, int field)
{
    (void)flags, (void)field;
    name_t name;
    STACK_BUF(text, 4096);
    TRY(name_of(key, keylen, &name));
    TRY(read_file(fd, name.text, &text));
    convert_read(&fd->ConvertFlags, &text);
    return connection_deliver(file_of(fd), JediReadMalloc, buf_bytes(&text), buffer, len);
}

/* A rename would replace anything, so this refuses what writing in place would not have changed. */
static int check_replaceable(const JediFileDescriptor *fd, const char *name, struct stat *old)
{
    int code = examine(fd, name, old);
    if (code == 0 && faccessat(fd->FileFd, name, W_OK, AT_EACCESS) != 0 && errno != ENOENT)
        return fail_system("cannot write %s/%s", fd->PathName, name);
    if (code == ENOENT && old->st_mode)
        return jedi_explained(S_ISDIR(old->st_mode) ? EISDIR : EEXIST);
    return code == ENOENT ? 0 : code;
}

static int create_unfinished(const JediFileDescriptor *fd, mode_t mode, name_t *name)
{
    for (unsigned attempt = 0;; attempt++) {
        snprintf(name->text, sizeof name->text, UNFINISHED "%d-%u", getpid(), attempt);
        int descriptor = open_file_at(fd->FileFd, name->text, O_WRONLY | O_CREAT | O_EXCL, mode);
        if (descriptor >= 0 || errno != EEXIST)
            return descriptor;
    }
}

/* Closes the descriptor. Returns whether all went well, and leaves errno if not. */
static bool fill(int descriptor, bytes_t text, const struct stat *old)
{
    if (old->st_mode) {
        /* Only root can keep the owner, and only a member the group. */
        if (fchown(descriptor, old->st_uid, old->st_gid) != 0)
            (void)!fchown(descriptor, (uid_t)-1, old->st_gid);
        (void)fchmod(descriptor, old->st_mode & ACCESSPERMS);
    }
    bool is_written = write_all(descriptor, text);
    return close(descriptor) == 0 && is_written;
}

static int write_record(JediFileDescriptor *fd, int flags, char *key, int keylen, char *buffer,
                        int len, int field)
{
    (void)flags, (void)field;
    name_t name;
    struct stat old;
    TRY(name_of(key, keylen, &name));
    TRY(check_replaceable(fd, name.text, &old));
    STACK_BUF(text, 4096);
    buf_add(&text, bytes_of(buffer, (size_t)len));
    convert_write(&fd->ConvertFlags, &text);
    TRY(code_of(buf_status(&text)));

    name_t unfinished;
    int descriptor = create_unfinished(fd, old.st_mode ? 0600 : 0666, &unfinished);
    if (descriptor >= 0 && fill(descriptor, buf_bytes(&text), &old) &&
        renameat(fd->FileFd, unfinished.text, fd->FileFd, name.text) == 0)
        return 0;
    int code = fail_system("cannot write %s/%s", fd->PathName, name.text);
    if (descriptor >= 0)
        unlinkat(fd->FileFd, unfinished.text, 0);
    return code;
}

static int check_write(file_t *file, bytes_t key, size_t len)
{
    (void)len;
    name_t name;
    TRY(name_of(DRIVER_ARGS(key), &name));
    return check_replaceable(&file->fd, name.text, &(struct stat){0});
}

static int remove_name(const JediFileDescriptor *fd, const char *name)
{
    return unlinkat(fd->FileFd, name, 0) == 0
               ? 0
               : fail_system("cannot remove %s/%s", fd->PathName, name);
}

static int delete_record(JediFileDescriptor *fd, int flags, char *key, int keylen)
{
    (void)flags;
    name_t name;
    TRY(name_of(key, keylen, &name));
    TRY(examine(fd, name.text, &(struct stat){0}));
    return remove_name(fd, name.text);
}

static int remove_all(const JediFileDescriptor *fd, key_set_t *names)
{
    STACK_BUF(name, sizeof(name_t));
    for (; names->next.leaf; omap_next(&names->next)) {
        TRY(code_of(buf_set(&name, omap_value(names->next))));
        int code = remove_name(fd, buf_string(&name));
        if (code && code != ENOENT)
            return code;
    }
    return 0;
}

static int clear_directory(JediFileDescriptor *fd)
{
    AUTO_CONTENTS contents_t contents = {0};
    TRY(list_contents(fd, &contents));
    return remove_all(fd, &contents.records);
}

static int remove_directory(file_t *file)
{
    const JediFileDescriptor *fd = &file->fd;
    AUTO_CONTENTS contents_t contents = {0};
    TRY(list_contents(fd, &contents));
    if (contents.others)
        return fail(ENOTEMPTY, "%s holds more than records", fd->PathName);

    /* The name may be a link, or end in ".", or have been given to another directory. */
    struct stat info;
    AUTO_FREE char *path = realpath(fd->PathName, NULL);
    if (!path || stat(path, &info) != 0)
        return fail_system("cannot remove %s", fd->PathName);
    if (!file_is_same(fd, &info))
        return fail(ESTALE, "%s has been replaced", fd->PathName);
    TRY(remove_all(fd, &contents.records));
    TRY(remove_all(fd, &contents.unfinished));
    return rmdir(path) == 0 ? 0 : fail_system("cannot remove %s", fd->PathName);
}

static int control_directory(JediFileDescriptor *fd, int command, void *in, int inlen, void *out,
                             int *outlen)
{
    if (command == JEDI_IOCTL_CONVERT)
        return JediBaseIoctlConvert(&fd->ConvertFlags, in, inlen, out, outlen);
    if (command != JEDI_IOCTL_FINDRECORD)
        return -1;
    name_t name;
    TRY(name_of(in, inlen, &name));
    *outlen = 0;
    return examine(fd, name.text, &(struct stat){0});
}

static int sync_directory(JediFileDescriptor *fd)
{
    /* The records' descriptors are long closed. FUSE passes on only the second of these. */
    if (syncfs(fd->FileFd) != 0 || fsync(fd->FileFd) != 0)
        return fail_system("cannot sync %s", fd->PathName);
    return 0;
}

const driver_t directory_driver = {
    .calls = {.FileTypeDescr = "UD",
              .OpenCodePtr = open_directory,
              .JediSelect = select_directory,
              .JediSelectEnd = end_selection,
              .JediReadnext = read_next,
              .JediReadRecord = read_record,
              .JediWriteRecord = write_record,
              .JediDeleteRecord = delete_record,
              .JediIOCTL = control_directory,
              .JediClearFile = clear_directory,
              .JediSync = sync_directory},
    .check_write = check_write,
    .remove = remove_directory,
};
