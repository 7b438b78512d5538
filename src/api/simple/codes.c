#include "api/simple/codes.h"

#include "base/bytes.h"
#include "libyottadb.h"

#define MESSAGE(severity, name, words)                         \
    {                                                          \
        YDB_ERR_##name, "%YDB-" #severity "-" #name ", " words \
    }

static const struct {
    int code;
    const char *text;
} messages[] = {
    {YDB_OK, "%YDB-S-OK, Success"},
    {YDB_TP_RESTART, "%YDB-I-TPRESTART, The transaction must restart"},
    {YDB_TP_ROLLBACK, "%YDB-I-TPROLLBACK, The transaction was rolled back"},
    {YDB_NOTOK, "%YDB-I-NOTOK, The answer is no"},
    {YDB_LOCK_TIMEOUT, "%YDB-I-LOCKTIMEOUT, The lock was not free in time"},
    MESSAGE(E, BADDBVER, "The database file needs a newer version of ydbfs"),
    MESSAGE(E, CALLINAFTERXIT, "The library cannot be used after ydb_exit()"),
    MESSAGE(E, CALLINTCOMMIT, "M code tried to commit a transaction that C began"),
    MESSAGE(E, CALLINTROLLBACK, "M code tried to roll back a transaction that C began"),
    MESSAGE(E, CINOENTRY, "The call-in table lacks the routine"),
    MESSAGE(E, CITABENV, "No environment variable names the call-in table"),
    MESSAGE(E, CITABOPN, "The call-in table cannot be read"),
    MESSAGE(E, COLLDATAEXISTS, "The null collation cannot change while subscripted locals exist"),
    MESSAGE(E, DBFILERR, "The database file cannot be used"),
    MESSAGE(E, DBNOTGDS, "The database file is damaged, or is not one"),
    MESSAGE(E, DBPRIVERR, "No right to change the database"),
    MESSAGE(E, DBRDONLY, "The database is read-only"),
    MESSAGE(E, DLLNOOPEN, "The shared library cannot be loaded"),
    MESSAGE(E, DLLNORTN, "The shared library lacks the function"),
    MESSAGE(F, FATALERROR1, "A fatal error ended the process, with a core file"),
    MESSAGE(F, FATALERROR2, "A fatal error ended the process"),
    MESSAGE(E, FILENOTFND, "There is no such file"),
    MESSAGE(E, GBLOFLOW, "The database file cannot grow"),
    MESSAGE(E, GDINVALID, "The global directory is invalid"),
    MESSAGE(E, GVINVALID, "The global name is invalid"),
    MESSAGE(E, GVNUNSUPPORTED, "The call takes no global variable"),
    MESSAGE(E, GVSUBOFLOW, "The name and subscripts are too long for the region"),
    MESSAGE(E, GVUNDEF, "Global variable undefined"),
    MESSAGE(E, INSUFFSUBS, "There are too few subscripts to hold the answer"),
    MESSAGE(E, INVLNPAIRLIST, "The locks are not listed as pairs of a name and subscripts"),
    MESSAGE(E, INVMAINLANG, "The main program's language is unknown"),
    MESSAGE(E, INVNAMECOUNT, "The count of names is negative"),
    MESSAGE(E, INVSTRLEN, "A string is too long, or a buffer too short"),
    MESSAGE(E, INVSVN, "There is no such special variable"),
    MESSAGE(E, INVTPTRANS, "The token is not that of a running transaction"),
    MESSAGE(E, INVTRNSQUAL, "The -transaction qualifier has an invalid value"),
    MESSAGE(E, INVVARNAME, "The variable name is invalid"),
    MESSAGE(E, INVYDBEXIT, "ydb_exit() was called inside a transaction"),
    MESSAGE(E, ISVSUBSCRIPTED, "A special variable has no subscripts"),
    MESSAGE(E, ISVUNSUPPORTED, "The call takes no special variable"),
    MESSAGE(E, JNLEXTEND, "The journal cannot grow"),
    MESSAGE(E, JNLSWITCHFAIL, "A new journal cannot be started"),
    MESSAGE(E, KEY2BIG, "The name and subscripts are too long for the region"),
    MESSAGE(E, LOCKINCR2HIGH, "The lock has been taken too many times"),
    MESSAGE(E, LOCKSUB2LONG, "A subscript of a lock is too long"),
    MESSAGE(E, LVNULLSUBS, "Locals do not allow empty subscripts"),
    MESSAGE(E, LVUNDEF, "Local variable undefined"),
    MESSAGE(E, MAXARGCNT, "There are too many arguments"),
    MESSAGE(E, MAXNRSUBSCRIPTS, "There are too many subscripts"),
    MESSAGE(E, MAXSTRLEN, "The result is longer than a string can be"),
    MESSAGE(F, MEMORY, "Out of memory"),
    MESSAGE(E, MERGEDESC, "One node is a descendant of the other"),
    MESSAGE(E, MINNRSUBSCRIPTS, "The count of subscripts is negative"),
    MESSAGE(E, NAMECOUNT2HI, "There are too many names"),
    MESSAGE(E, NODEEND, "There are no more nodes"),
    MESSAGE(E, NULSUBSC, "The region does not allow empty subscripts"),
    MESSAGE(E, NUMOFLOW, "The number is too large"),
    MESSAGE(F, OUTOFSPACE, "The disk is full"),
    MESSAGE(E, PARAMINVALID, "An argument is invalid"),
    MESSAGE(E, REC2BIG, "The value is too long for the region"),
    MESSAGE(E, SIMPLEAPINEST, "One call was made inside another"),
    MESSAGE(E, SIMPLEAPINOTALLOWED, "A call without a token followed one with a token"),
    MESSAGE(E, STAPIFORKEXEC, "A threaded call was made between fork() and exec()"),
    MESSAGE(E, STRUCTNOTALLOCD, "A buffer was used before it was allocated"),
    MESSAGE(E, SUBSARRAYNULL, "The array of subscripts is NULL"),
    MESSAGE(E, SVNOSET, "The special variable cannot be set"),
    MESSAGE(E, SYSCALL, "A system call failed"),
    MESSAGE(E, THREADEDAPINOTALLOWED, "A call with a token followed one without a token"),
    MESSAGE(E, TIME2LONG, "The time is too long"),
    MESSAGE(E, TPCALLBACKINVRETVAL, "The transaction's function gave an invalid answer"),
    MESSAGE(E, TPFAIL, "The transaction could not commit"),
    MESSAGE(E, TPLOCK, "A transaction cannot release a lock that it did not take"),
    MESSAGE(I, TPRESTART, "A transaction was restarted"),
    MESSAGE(E, TPRETRY, "The transaction is about to restart"),
    MESSAGE(E, TPTIMEOUT, "The transaction is past its time limit"),
    MESSAGE(E, TPTOODEEP, "Transactions are nested too deeply"),
    MESSAGE(E, TRANS2BIG, "The transaction is too large"),
    MESSAGE(E, UNIMPLOP, "The operation is not supported"),
    MESSAGE(E, UNKNOWNSYSERR, "There is no such error code"),
    MESSAGE(E, VARNAME2LONG, "The variable name is too long"),
    MESSAGE(E, VERSION, "The program was made for another version"),
    MESSAGE(E, ZCALLTABLE, "The external call table is invalid"),
    MESSAGE(E, ZCARGMSMTCH, "The external call has too many arguments"),
    MESSAGE(E, ZCCTENV, "No environment variable names the external call table"),
    MESSAGE(E, ZCCTOPN, "The external call table cannot be read"),
    MESSAGE(E, ZCRTENOTF, "The external call table lacks the function"),
    MESSAGE(E, ZGBLDIRACC, "The global directory cannot be read"),
};

int code_of_status(status_t status)
{
    static const int codes[] = {
#define X(status, number, mnemonic, text) [status] = YDB_ERR_##mnemonic,
        STATUS_TABLE(X)
#undef X
    };
    return codes[status];
}

const char *code_message(int code)
{
    for (size_t i = 0; i < COUNT_OF(messages); i++)
        if (messages[i].code == code)
            return messages[i].text;
    return NULL;
}
