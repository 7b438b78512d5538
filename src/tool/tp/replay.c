/* Relaying standard input one piece at a time: a piece is taken only once the command has it. */
#include "tool/tp/replay.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_END, WRITE_END };

void replay_init(replay_t *replay)
{
    *replay = (replay_t){.start = -1, .relay = {-1, -1}};
    struct stat info;
    if (fstat(STDIN_FILENO, &info) != 0)
        return;
    replay->is_socket = S_ISSOCK(info.st_mode);
    replay->relayed = replay->is_socket || S_ISFIFO(info.st_mode);
    if (S_ISREG(info.st_mode))
        replay->start = lseek(STDIN_FILENO, 0, SEEK_CUR);
}

static void close_end(replay_t *replay, int end)
{
    if (replay->relay[end] >= 0)
        close(replay->relay[end]);
    replay->relay[end] = -1;
}

void replay_free(replay_t *replay)
{
    close_end(replay, READ_END);
    close_end(replay, WRITE_END);
    buf_free(&replay->remembered);
}

status_t replay_begin(replay_t *replay, int *input)
{
    *input = STDIN_FILENO;
    if (replay->start >= 0 && lseek(STDIN_FILENO, replay->start, SEEK_SET) < 0)
        return error_system(errno, "cannot rewind standard input");
    if (!replay->relayed)
        return ST_OK;
    if (replay->lost)
        return error_set(ST_TXN_TOO_BIG,
                         "the command met a conflict, and has read too much from a pipe to run "
                         "again (the limit is %d MiB): give it a file",
                         REPLAY_SIZE_MAX >> 20);
    /* A pipe of one page is writable only when it is empty, which is how poll() tells of that. */
    if (pipe2(replay->relay, O_CLOEXEC) != 0 ||
        fcntl(replay->relay[WRITE_END], F_SETPIPE_SZ, PIPE_BUF) < 0)
        return error_system(errno, "cannot make a pipe");
    replay->resent = 0;
    replay->drained = false;
    *input = replay->relay[READ_END];
    return ST_OK;
}

struct pollfd replay_wanted(const replay_t *replay)
{
    if (replay->relay[WRITE_END] >= 0 && replay->drained)
        return (struct pollfd){.fd = STDIN_FILENO, .events = POLLIN};
    return (struct pollfd){.fd = replay->relay[WRITE_END], .events = POLLOUT};
}

/* Takes the first `len` of the offered bytes from standard input, and withdraws the others. */
static status_t take(replay_t *replay, size_t len)
{
    uint8_t piece[PIPE_BUF];
    replay->offered = 0;
    if (len == 0)
        return ST_OK;
    if (read(STDIN_FILENO, piece, len) != (ssize_t)len)
        return error_set(ST_IO, "another process is reading the same standard input");
    if (!replay->lost)
        buf_add(&replay->remembered, bytes_of(piece, len));
    replay->lost |= replay->remembered.failed || replay->remembered.len > REPLAY_SIZE_MAX;
    if (replay->lost)
        buf_free(&replay->remembered);
    replay->resent = replay->remembered.len;
    return ST_OK;
}

/* Copies the next piece into the relay, and leaves it in standard input too. */
static ssize_t peek_into_relay(const replay_t *replay)
{
    if (!replay->is_socket)
        return tee(STDIN_FILENO, replay->relay[WRITE_END], PIPE_BUF, SPLICE_F_NONBLOCK);
    uint8_t piece[PIPE_BUF];
    ssize_t len = recv(STDIN_FILENO, piece, sizeof piece, MSG_PEEK | MSG_DONTWAIT);
    return len <= 0 ? len : write(replay->relay[WRITE_END], piece, (size_t)len);
}

static status_t offer(replay_t *replay)
{
    ssize_t len = peek_into_relay(replay);
    if (len < 0)
        return errno == EAGAIN ? ST_OK : error_system(errno, "cannot read standard input");
    if (len == 0)
        close_end(replay, WRITE_END);
    replay->offered = (size_t)len;
    replay->drained = false;
    return ST_OK;
}

status_t replay_advance(replay_t *replay)
{
    if (replay->drained)
        return offer(replay);
    TRY(take(replay, replay->offered));
    size_t left = replay->remembered.len - replay->resent;
    replay->drained = left == 0;
    if (replay->drained)
        return ST_OK;
    ssize_t written = write(replay->relay[WRITE_END], replay->remembered.ptr + replay->resent,
                            left < PIPE_BUF ? left : PIPE_BUF);
    if (written < 0)
        return error_system(errno, "cannot pass standard input on");
    replay->resent += (size_t)written;
    return ST_OK;
}

status_t replay_end(replay_t *replay)
{
    int unread = 0;
    if (replay->offered && ioctl(replay->relay[READ_END], FIONREAD, &unread) != 0)
        return error_system(errno, "cannot tell how much the command has read");
    close_end(replay, READ_END);
    close_end(replay, WRITE_END);
    return take(replay, replay->offered - (size_t)unread);
}
