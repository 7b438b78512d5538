/*
 * run_locked jedi|ydb GLOBAL KEY COMMAND...
 * Runs the command while it holds the lock on GLOBAL(KEY), or exits 3 if that is taken.
 */
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "jedi.h"
#include "libyottadb.h"

enum { FAILED = 2, TAKEN = 3 };

static int lock_record(const char *name, const char *key)
{
    JediFileDescriptor *file = NULL;
    int code = JediOpen(0, &file, name, NULL);
    if (code == 0)
        code = JediLock(file, JEDI_RECORD_LOCKRECORD_NOWAIT, key, (int)strlen(key));
    return code == 0 ? 0 : code == JEDI_ERRNO_LOCK_TAKEN ? TAKEN : FAILED;
}

static int lock_node(char *name, char *key)
{
    ydb_buffer_t variable, subscript;
    YDB_STRING_TO_BUFFER(name, &variable);
    YDB_STRING_TO_BUFFER(key, &subscript);
    int code = ydb_lock_s(0, 1, &variable, 1, &subscript);
    return code == YDB_OK ? 0 : code == YDB_LOCK_TIMEOUT ? TAKEN : FAILED;
}

int main(int argc, char **argv)
{
    if (argc < 5)
        return FAILED;
    int status =
        strcmp(argv[1], "jedi") ? lock_node(argv[2], argv[3]) : lock_record(argv[2], argv[3]);
    if (status)
        return status;
    pid_t child = fork();
    if (child == 0) {
        execvp(argv[4], argv + 4);
        _exit(FAILED);
    }
    return waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status) : FAILED;
}
