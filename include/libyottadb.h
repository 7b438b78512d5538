/*
 * YottaDB's Simple API as released in r2.06, for programs and wrappers that were written for it.
 * The layouts, numbers and signatures are YottaDB's. New programs may prefer yottadb.h.
 *
 * A call returns YDB_OK, a positive outcome such as YDB_LOCK_TIMEOUT, or a negative code from
 * libydberrors.h, which ydb_zstatus() then explains. None needs a set-up call.
 *
 * A node is `varname` with the first `subs_used` buffers of `subsarray`. The name is that of a
 * local (x), a global (^x or ^|"other.gld"|x) or, for get and set, a special variable ($tlevel).
 * An output buffer may also be an input. If it is too short the call returns YDB_ERR_INVSTRLEN and
 * leaves the length that it needs in len_used. The library keeps no pointer to a buffer.
 *
 * Any thread may make any call at any time. Those that end in _st or _t take two more arguments:
 * `tptoken`, which is YDB_NOTTP or what a transaction's function was given, and `errstr`, which is
 * NULL or receives the text of $zstatus after an error, cut to fit and ending in a NUL.
 *
 * The library "stands in" for YottaDB when $ydb_dist names ydbfs's folder, or the program finds the
 * library there. Threads then share one transaction at a time, as they do in YottaDB, and a few
 * codes differ. The manual's page libyottadb.md lists them.
 */
#ifndef LIBYOTTADB_TYPES_H
#define LIBYOTTADB_TYPES_H

#ifdef YDBFS_YOTTADB_H
#error "yottadb.h and libyottadb.h give different meanings to the same names: include only one"
#else

/* Programs count on getting these four from here. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>

#include "libydberrors.h"

#ifdef __cplusplus
extern "C" {
#endif

/*
 * The Python wrapper's build reads the constants as text, and needs the tabs. The Rust wrapper
 * defines for itself those that have a cast.
 */
/* clang-format off */
#define	YDB_RELEASE		206

#define	YDB_OK			0
#define	YDB_INT_MAX		((int)0x7fffffff)
#define	YDB_TP_RESTART		((int)0x7ffffffe)
#define	YDB_TP_ROLLBACK		((int)0x7ffffffd)
#define	YDB_NOTOK		((int)0x7ffffffc)
#define	YDB_LOCK_TIMEOUT	((int)0x7ffffffb)
#define	YDB_DEFER_HANDLER	((int)0x7ffffffa)

#define	YDB_NOTTP		((uint64_t)0)

#define	YDB_MAX_IDENT		31
#define	YDB_MAX_SUBS		31
#define	YDB_MAX_NAMES		35
#define	YDB_MAX_STR		1048576
#define	YDB_MAX_TIME_NSEC	2147483647000000ULL
#define	YDB_MAX_ERRORMSG	1024
#define	YDB_MAX_PARMS		32
#define	YDB_MAX_M_LINE_LEN	32766
#define	YDB_MIN_YDBERR		0x08000000
#define	YDB_MAX_YDBERR		0x40000000

#define	DEFAULT_DATA_SIZE	32
#define	DEFAULT_SUBSCR_CNT	2
#define	DEFAULT_SUBSCR_SIZE	16

enum {
	YDB_DEL_TREE = 1,
	YDB_DEL_NODE = 2
};

enum {
	YDB_DATA_UNDEF = 0,
	YDB_DATA_VALUE_NODESC = 1,
	YDB_DATA_NOVALUE_DESC = 10,
	YDB_DATA_VALUE_DESC = 11,
	YDB_DATA_ERROR = 0x7fffff00
};

enum {
	YDB_SEVERITY_WARNING = 0,
	YDB_SEVERITY_SUCCESS = 1,
	YDB_SEVERITY_ERROR = 2,
	YDB_SEVERITY_INFORMATIONAL = 3,
	YDB_SEVERITY_FATAL = 4
};

enum {
	YDB_MAIN_LANG_C = 0,
	YDB_MAIN_LANG_GO = 1
};
/* clang-format on */

#ifndef TRUE
#define TRUE 1
#endif
#ifndef FALSE
#define FALSE 0
#endif

typedef struct {
    unsigned int len_alloc;
    unsigned int len_used;
    char *buf_addr;
} ydb_buffer_t;

typedef struct {
    unsigned long length;
    char *address;
} ydb_string_t;

typedef char ydb_char_t;
typedef int ydb_int_t, ydb_status_t;
typedef unsigned int ydb_uint_t;
typedef long ydb_long_t;
typedef unsigned long ydb_ulong_t;
typedef int64_t ydb_int64_t;
typedef uint64_t ydb_uint64_t;
typedef float ydb_float_t;
typedef double ydb_double_t;
typedef intptr_t ydb_tid_t;
typedef void *ydb_fileid_ptr_t;

typedef int (*ydb_tpfnptr_t)(void *tpfnparm);
typedef int (*ydb_tp2fnptr_t)(uint64_t tptoken, ydb_buffer_t *errstr, void *tpfnparm);
typedef void (*ydb_funcptr_retvoid_t)(intptr_t timer_id, unsigned int data_len, char *data);
typedef int (*ydb_pointertofunc_t)(void);
typedef uintptr_t (*ydb_vplist_func)(void);
typedef void (*GPCallback)(int signum);

#define MAX_ACTUALS 32
#define MAX_GPARAM_LIST_ARGS 36
typedef struct gparam_list_struct {
    intptr_t n;
    void *arg[MAX_GPARAM_LIST_ARGS];
} gparam_list;

typedef struct {
    ydb_string_t rtn_name;
    void *handle;
} ci_name_descriptor;

typedef struct {
    unsigned int input_mask;
    unsigned int output_mask;
} ci_parm_type;

/* Those macros that are statements are bare blocks, since programs use them without a ";". */

#define YDBFS_POINT_AT(bytes, size, buffer)         \
    {                                               \
        ydb_buffer_t *ydbfs_to = (buffer);          \
        ydbfs_to->len_alloc = (unsigned int)(size); \
        ydbfs_to->len_used = ydbfs_to->len_alloc;   \
        ydbfs_to->buf_addr = (char *)(bytes);       \
    }
#define YDBFS_COPY(bytes, size, buffer, done)                   \
    {                                                           \
        ydb_buffer_t *ydbfs_to = (buffer);                      \
        size_t ydbfs_size = (size);                             \
        (done) = ydbfs_size <= ydbfs_to->len_alloc;             \
        if (ydbfs_size <= ydbfs_to->len_alloc) {                \
            if (ydbfs_size)                                     \
                memmove(ydbfs_to->buf_addr, bytes, ydbfs_size); \
            ydbfs_to->len_used = (unsigned int)ydbfs_size;      \
        }                                                       \
    }

/* Make `buffer` refer to the text. */
#define YDB_LITERAL_TO_BUFFER(literal, buffer) YDBFS_POINT_AT(literal, sizeof(literal) - 1, buffer)
#define YDB_STRING_TO_BUFFER(string, buffer) YDBFS_POINT_AT(string, strlen(string), buffer)

/* Copy the text into `buffer` if it fits, and set `done` to whether it did. */
#define YDB_COPY_LITERAL_TO_BUFFER(literal, buffer, done) \
    YDBFS_COPY(literal, sizeof(literal) - 1, buffer, done)
#define YDB_COPY_STRING_TO_BUFFER(string, buffer, done) \
    YDBFS_COPY(string, strlen(string), buffer, done)
#define YDB_COPY_BUFFER_TO_BUFFER(source, buffer, done) \
    YDBFS_COPY((source)->buf_addr, (source)->len_used, buffer, done)

#define YDB_BUFFER_IS_SAME(a, b)       \
    ((a)->len_used == (b)->len_used && \
     ((a)->len_used == 0 || memcmp((a)->buf_addr, (b)->buf_addr, (a)->len_used) == 0))

/* Give `buffer` empty storage from malloc(), and free that. */
#define YDB_MALLOC_BUFFER(buffer, size)                           \
    {                                                             \
        ydb_buffer_t *ydbfs_to = (buffer);                        \
        ydbfs_to->len_alloc = (unsigned int)(size);               \
        ydbfs_to->buf_addr = (char *)malloc(ydbfs_to->len_alloc); \
        ydbfs_to->len_used = 0;                                   \
    }
#define YDB_FREE_BUFFER(buffer)            \
    {                                      \
        ydb_buffer_t *ydbfs_to = (buffer); \
        free(ydbfs_to->buf_addr);          \
        ydbfs_to->buf_addr = NULL;         \
    }

/* Unless `condition` holds: says so, leaves a core file, and exits. Needs stdio.h. */
#define YDB_ASSERT(condition)                                                                  \
    {                                                                                          \
        if (!(condition)) {                                                                    \
            fprintf(stderr, "%s:%d: YDB_ASSERT(%s) failed\n", __FILE__, __LINE__, #condition); \
            fflush(NULL);                                                                      \
            ydb_fork_n_core();                                                                 \
            exit(1);                                                                           \
        }                                                                                      \
    }
#ifdef DEBUG
#define YDB_ASSERT_DBG(condition) YDB_ASSERT(condition)
#else
#define YDB_ASSERT_DBG(condition)
#endif

/* Whether `code` is in the range of libydberrors.h; and its YDB_SEVERITY_ value. */
#define YDB_IS_YDBERR(code) (abs(code) >= YDB_MIN_YDBERR && abs(code) <= YDB_MAX_YDBERR)
#define YDB_IS_YDB_ERRCODE(code) YDB_IS_YDBERR(code)
#define YDB_SEVERITY(code, severity)                                               \
    {                                                                              \
        (severity) = (code) == YDB_OK ? (int)YDB_SEVERITY_SUCCESS : abs(code) % 8; \
    }

/* Nodes */

/* One of the YDB_DATA_ values. */
int ydb_data_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
               unsigned int *ret_value);
int ydb_data_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname, int subs_used,
                const ydb_buffer_t *subsarray, unsigned int *ret_value);

/* YDB_ERR_GVUNDEF and YDB_ERR_LVUNDEF are quick, and leave $zstatus and `errstr` alone. */
int ydb_get_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
              ydb_buffer_t *ret_value);
int ydb_get_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname, int subs_used,
               const ydb_buffer_t *subsarray, ydb_buffer_t *ret_value);

/* A NULL `value` is the empty string. */
int ydb_set_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
              const ydb_buffer_t *value);
int ydb_set_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname, int subs_used,
               const ydb_buffer_t *subsarray, const ydb_buffer_t *value);

/*
 * Adds in decimal, atomically. A NULL or empty `increment` is 1. `ret_value` may be NULL; if it is
 * too short, the node has been changed all the same.
 */
int ydb_incr_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
               const ydb_buffer_t *increment, ydb_buffer_t *ret_value);
int ydb_incr_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname, int subs_used,
                const ydb_buffer_t *subsarray, const ydb_buffer_t *increment,
                ydb_buffer_t *ret_value);

/* YDB_DEL_NODE removes the value, and YDB_DEL_TREE the descendants too. */
int ydb_delete_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                 int deltype);
int ydb_delete_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                  int subs_used, const ydb_buffer_t *subsarray, int deltype);

/* Removes every local but those named. */
int ydb_delete_excl_s(int namecount, const ydb_buffer_t *varnames);
int ydb_delete_excl_st(uint64_t tptoken, ydb_buffer_t *errstr, int namecount,
                       const ydb_buffer_t *varnames);

/*
 * The neighbour of the last subscript, or of the name if there is none. Start from the empty
 * subscript, which is never an answer. YDB_ERR_NODEEND leaves `ret_value` as it was.
 */
int ydb_subscript_next_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                         ydb_buffer_t *ret_value);
int ydb_subscript_next_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                          int subs_used, const ydb_buffer_t *subsarray, ydb_buffer_t *ret_value);
int ydb_subscript_previous_s(const ydb_buffer_t *varname, int subs_used,
                             const ydb_buffer_t *subsarray, ydb_buffer_t *ret_value);
int ydb_subscript_previous_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                              int subs_used, const ydb_buffer_t *subsarray,
                              ydb_buffer_t *ret_value);

/*
 * The neighbouring node that has a value, depth first. `*ret_subs_used` goes in as the number of
 * buffers and comes out as the number of subscripts, with YDB_ERR_INSUFFSUBS too. After
 * YDB_ERR_INVSTRLEN it is the index of the short buffer, and after YDB_ERR_NODEEND it is as it was,
 * or 0 if the library stands in for YottaDB.
 */
int ydb_node_next_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                    int *ret_subs_used, ydb_buffer_t *ret_subsarray);
int ydb_node_next_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                     int subs_used, const ydb_buffer_t *subsarray, int *ret_subs_used,
                     ydb_buffer_t *ret_subsarray);
int ydb_node_previous_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                        int *ret_subs_used, ydb_buffer_t *ret_subsarray);
int ydb_node_previous_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                         int subs_used, const ydb_buffer_t *subsarray, int *ret_subs_used,
                         ydb_buffer_t *ret_subsarray);

/* Transactions */

/*
 * Calls `tpfn` and commits if it returns YDB_OK. After a conflict or YDB_TP_RESTART it restores the
 * locals in `varnames` ("*" is all) and calls it again; a nested call returns YDB_TP_RESTART
 * instead. Any other answer rolls back and is returned. The commit is durable unless `transid` is
 * "BA" or "BATCH". Other threads may use the token until `tpfn` returns.
 */
int ydb_tp_s(ydb_tpfnptr_t tpfn, void *tpfnparm, const char *transid, int namecount,
             const ydb_buffer_t *varnames);
int ydb_tp_st(uint64_t tptoken, ydb_buffer_t *errstr, ydb_tp2fnptr_t tpfn, void *tpfnparm,
              const char *transid, int namecount, const ydb_buffer_t *varnames);

/* Locks belong to the process. A transaction cannot release older ones: YDB_ERR_TPLOCK. */

/*
 * Releases all locks, then takes all those that follow as `varname, subs_used, subsarray`, or
 * returns YDB_LOCK_TIMEOUT with none.
 */
int ydb_lock_s(unsigned long long timeout_nsec, int namecount, ...);
int ydb_lock_st(uint64_t tptoken, ydb_buffer_t *errstr, unsigned long long timeout_nsec,
                int namecount, ...);

/* Take one lock once more, and release it once. Releasing what is not held does nothing. */
int ydb_lock_incr_s(unsigned long long timeout_nsec, const ydb_buffer_t *varname, int subs_used,
                    const ydb_buffer_t *subsarray);
int ydb_lock_incr_st(uint64_t tptoken, ydb_buffer_t *errstr, unsigned long long timeout_nsec,
                     const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray);
int ydb_lock_decr_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray);
int ydb_lock_decr_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                     int subs_used, const ydb_buffer_t *subsarray);

/* Text */

/* To and from ZWR syntax, in the character set of $ydb_chset. Bad syntax gives the empty string. */
int ydb_str2zwr_s(const ydb_buffer_t *str, ydb_buffer_t *zwr);
int ydb_str2zwr_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *str,
                   ydb_buffer_t *zwr);
int ydb_zwr2str_s(const ydb_buffer_t *zwr, ydb_buffer_t *str);
int ydb_zwr2str_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *zwr,
                   ydb_buffer_t *str);

/* The words for a code or an errno value of either sign, or YDB_ERR_UNKNOWNSYSERR. */
int ydb_message(int status, ydb_buffer_t *msg_buff);
int ydb_message_t(uint64_t tptoken, ydb_buffer_t *errstr, int status, ydb_buffer_t *msg_buff);

/* This thread's last error, ending in a NUL. YDB_ERR_INVSTRLEN if it was cut to fit `len`. */
int ydb_zstatus(char *msg, int len);

/* The process */

int ydb_init(void);
/* Releases the locks and closes the databases. Later calls return YDB_ERR_CALLINAFTERXIT. */
int ydb_exit(void);

/*
 * For Go, which catches all signals and passes them to ydb_sig_dispatch(). For a fatal signal that
 * calls ydb_exit(), and then the GPCallback `parm`.
 */
int ydb_main_lang_init(int langid, void *parm);
int ydb_sig_dispatch(ydb_buffer_t *errstr, int signum);

/* These have nothing to do here, and return YDB_OK until ydb_exit(). */
int ydb_child_init(void *param);
int ydb_eintr_handler(void);
int ydb_eintr_handler_t(uint64_t tptoken, ydb_buffer_t *errstr);
int ydb_stdout_stderr_adjust(void);
int ydb_stdout_stderr_adjust_t(uint64_t tptoken, ydb_buffer_t *errstr);

/* YDB_OK or YDB_NOTOK. */
int ydb_thread_is_main(void);
/* Forks a child that aborts, so that it leaves a core file, and waits for it. */
void ydb_fork_n_core(void);

void *ydb_malloc(size_t size);
void ydb_free(void *ptr);

/* Calls `cgfunc` with the words of `cvplist`, for languages that cannot make a variadic call. */
int ydb_call_variadic_plist_func(ydb_vplist_func cgfunc, gparam_list *cvplist);

/* Time */

/* Sleeps. The second form also wakes for a signal or a timer. */
int ydb_hiber_start(unsigned long long sleep_nsec);
int ydb_hiber_start_wait_any(unsigned long long sleep_nsec);

/* Unless it is cancelled first, calls `handler` on a thread of its own with a copy of `hdata`. */
int ydb_timer_start(intptr_t timer_id, unsigned long long limit_nsec, ydb_funcptr_retvoid_t handler,
                    unsigned int hdata_len, void *hdata);
int ydb_timer_start_t(uint64_t tptoken, ydb_buffer_t *errstr, intptr_t timer_id,
                      unsigned long long limit_nsec, ydb_funcptr_retvoid_t handler,
                      unsigned int hdata_len, void *hdata);
void ydb_timer_cancel(intptr_t timer_id);
void ydb_timer_cancel_t(uint64_t tptoken, ydb_buffer_t *errstr, intptr_t timer_id);

/* Files: whether two names reach the same one (YDB_OK) or not (YDB_NOTOK). Free each id once. */

int ydb_file_name_to_id(ydb_string_t *filename, ydb_fileid_ptr_t *fileid);
int ydb_file_name_to_id_t(uint64_t tptoken, ydb_buffer_t *errstr, ydb_string_t *filename,
                          ydb_fileid_ptr_t *fileid);
int ydb_file_is_identical(ydb_fileid_ptr_t fileid1, ydb_fileid_ptr_t fileid2);
int ydb_file_is_identical_t(uint64_t tptoken, ydb_buffer_t *errstr, ydb_fileid_ptr_t fileid1,
                            ydb_fileid_ptr_t fileid2);
int ydb_file_id_free(ydb_fileid_ptr_t fileid);
int ydb_file_id_free_t(uint64_t tptoken, ydb_buffer_t *errstr, ydb_fileid_ptr_t fileid);

/*
 * A node and its descendants as one JSON document. `format` is ignored. The result ends with a NUL,
 * which its length does not count; the caller frees it with free(). A node that JSON cannot hold
 * exactly is YDB_ERR_PARAMINVALID.
 */
int ydb_encode_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                 const char *format, ydb_string_t *ret_value);
int ydb_encode_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                  int subs_used, const ydb_buffer_t *subsarray, const char *format,
                  ydb_string_t *ret_value);
/* Sets the nodes of a JSON document, all or none. A mistake in it is YDB_ERR_PARAMINVALID. */
int ydb_decode_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                 const char *format, const ydb_string_t *value);
int ydb_decode_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                  int subs_used, const ydb_buffer_t *subsarray, const char *format,
                  const ydb_string_t *value);

/* Absent: calls to M. They link, and return YDB_ERR_UNIMPLOP. */

int ydb_ci(const char *c_rtn_name, ...);
int ydb_ci_t(uint64_t tptoken, ydb_buffer_t *errstr, const char *c_rtn_name, ...);
int ydb_cip(ci_name_descriptor *ci_info, ...);
int ydb_cip_t(uint64_t tptoken, ydb_buffer_t *errstr, ci_name_descriptor *ci_info, ...);
int ydb_ci_get_info(const char *rtnname, ci_parm_type *pptype);
int ydb_ci_get_info_t(uint64_t tptoken, ydb_buffer_t *errstr, const char *rtnname,
                      ci_parm_type *pptype);
int ydb_ci_tab_open(const char *fname, uintptr_t *ret_value);
int ydb_ci_tab_open_t(uint64_t tptoken, ydb_buffer_t *errstr, const char *fname,
                      uintptr_t *ret_value);
int ydb_ci_tab_switch(uintptr_t new_handle, uintptr_t *ret_old_handle);
int ydb_ci_tab_switch_t(uint64_t tptoken, ydb_buffer_t *errstr, uintptr_t new_handle,
                        uintptr_t *ret_old_handle);

#ifdef __cplusplus
}
#endif

#endif
#endif
