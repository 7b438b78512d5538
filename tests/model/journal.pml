/*
 * The protocol of commit, merge and recovery in one region, for Spin. The numbers J1 to J5 are those
 * of src/engine_file/journal/journal.h.
 *
 * Two processes commit, merge and read. Either may be killed between any two steps, recovery's too,
 * and the power may fail, which keeps any part of what was not synced. Commit number n sets bit n,
 * so every state that is seen must be the bits 1 to k, for a k that is neither too old nor too new.
 *
 * $OMIT takes one step out: see model_test.sh.
 */
#ifndef FAULTS
#define FAULTS 2
#endif
#define COMMITS 3
#define GENERATIONS 3

/* Steps that can be left out. */
#define RESCAN 1
#define SYNC_SEALED 2
#define WAIT_FOR_MERGE 3
#define RAISE_INTACT 4
#define SYNC_BEFORE_SLICE 5
#define SYNC_FILE 6
#define SYNC_HEADER 7
#define SYNC_FILE_IN_RECOVERY 8
#define ERASE 9
hidden byte omit;

/* A generation has three slots. Each holds its number times 8, plus a commit's number or TURN. */
#define TURN 7
#define AT(generation, slot) ((generation) % 2 * 3 + (slot))
#define HOLDS(generation, slot) (journal[AT(generation, slot)] / 8 == (generation))
#define RECORD(generation, slot) (journal[AT(generation, slot)] % 8)
#define UP_TO(count) ((2 << (count)) - 2)

/* The files as processes see them, and as the disk has them. */
byte journal[6], header = 1, file, file_generation = 1;
byte disk_journal[6], disk_header = 1, disk_file, disk_file_generation = 1;

/* Shared memory. A mutex is FREE, DEAD, or its owner's number plus one. */
#define FREE 0
#define DEAD 9
byte generation, end, last, sealed_end, unmerged, intact, gate, mutex, merge_mutex;
bool is_finishing, is_user[2], must_die[2], is_dark;

/* What the outside world knows. */
byte started, acknowledged, durable;

/* A quick check keeps runs with faults apart from runs with a reader, and lets one process commit. */
#define IS_FULL (FAULTS > 2)
byte faults;
bool has_read;

hidden byte i;

inline check(bits, oldest) {
    for (i : 0 .. COMMITS) {
        if
        :: bits == UP_TO(i) -> break
        :: else
        fi
    }
    assert(i <= COMMITS && oldest <= i && i <= started)
}

inline flush(which) {
    for (i : 0 .. 2) { disk_journal[AT(which, i)] = journal[AT(which, i)] }
}

inline sync_file() {
    disk_file = file; disk_file_generation = file_generation
}

/* LMDB's commit is atomic, and makes the one before it durable. */
inline commit_file(bits, next) {
    d_step { sync_file(); file = file | bits; file_generation = next }
}

inline begin_generation() {
    intact = (omit == RAISE_INTACT -> intact : generation);
    sealed_end = end; generation++; end = 0
}

inline lock() {
    d_step {
        mutex == FREE || mutex == DEAD;
        if /* J4 */
        :: mutex == DEAD && omit != RESCAN && HOLDS(generation, end) ->
            if
            :: RECORD(generation, end) == TURN -> begin_generation()
            :: else -> end++; last++
            fi
        :: else
        fi;
        mutex = me + 1; started = last
    }
}

inline turn() {
    d_step {
        journal[AT(generation, end)] = generation * 8 + TURN;
        /* J1: a new epoch voids the records of an earlier try at that generation. */
        for (i : 0 .. 5) {
            journal[i] = (journal[i] / 8 == generation + 1 -> 0 : journal[i]);
            disk_journal[i] = (disk_journal[i] / 8 == generation + 1 -> 0 : disk_journal[i])
        }
    }
    d_step { begin_generation(); mutex = FREE }
}

inline append() {
    d_step { started = last + 1; journal[AT(generation, end)] = generation * 8 + started }
    d_step { end++; last++; acknowledged = last; mutex = FREE }
}

inline sync() {
    d_step {
        if /* J1 */
        :: unmerged < generation && omit != SYNC_SEALED -> flush(unmerged)
        :: else
        fi;
        flush(generation); durable = last
    }
}

inline retire() { /* J3 */
    d_step { if :: omit != SYNC_FILE -> sync_file() :: else fi }
    header = file_generation;
    d_step { disk_header = (omit == SYNC_HEADER -> disk_header : header) }
    d_step { unmerged = header; is_finishing = false }
}

inline merge() {
    d_step { unmerged < generation && (merge_mutex == FREE || merge_mutex == DEAD); merge_mutex = me + 1 }
    if
    :: is_finishing && file_generation != unmerged -> retire()
    :: else ->
        if
        :: sealed_end == 2 -> /* a slice, in which the later commit has the lower key */
            d_step { if :: omit != SYNC_BEFORE_SLICE -> flush(unmerged) :: else fi }
            commit_file(1 << RECORD(unmerged, 1), unmerged)
        :: is_finishing = true;
            commit_file(1 << RECORD(unmerged, 0) | (sealed_end == 2 -> 1 << RECORD(unmerged, 1) : 0),
                        unmerged + 1);
            retire()
        fi
    fi;
    merge_mutex = FREE
}

inline add_records(which, count) {
    for (i : 0 .. count - 1) { seen = seen | 1 << RECORD(which, i) }
}

/* J2. The snapshot of the file comes first, then the position, and then the records. */
inline read() {
    d_step { owed = acknowledged; seen = file; from = file_generation }
    d_step { to = generation; count = end }
    d_step {
        if
        :: to == from + 1 -> add_records(from, sealed_end); add_records(to, count)
        :: else -> add_records(to, count)
        fi;
        if
        :: intact <= from && to <= from + 1 -> check(seen, owed)
        :: else
        fi;
        owed = 0; seen = 0; from = 0; to = 0; count = 0
    }
}

inline recover() {
    d_step {
        assert(header == file_generation || header + 1 == file_generation);
        if :: header != file_generation && omit != SYNC_FILE_IN_RECOVERY -> sync_file() :: else fi
    }
    d_step {
        header = file_generation; unmerged = header; generation = header; intact = header;
        end = 0; sealed_end = 0; seen = file;
        do
        :: HOLDS(generation, end) && RECORD(generation, end) != TURN ->
            seen = seen | 1 << RECORD(generation, end); end++
        :: HOLDS(generation, end) && RECORD(generation, end) == TURN ->
            sealed_end = end; generation++; end = 0
        :: else -> break
        od;
        check(seen, acknowledged);
        last = i; seen = 0;
        for (i : end .. 2) { /* J5 */
            journal[AT(generation, i)] = (omit == ERASE -> journal[AT(generation, i)] : 0)
        }
    }
    d_step {
        flush(0); flush(1); disk_header = header;
        started = last; mutex = FREE; merge_mutex = FREE; is_finishing = false
    }
}

proctype process(byte me) {
    byte owed, seen, from, to, count;
    do
    :: {
        d_step { gate == FREE && !is_dark; gate = me + 1 }
        if :: !is_user[1 - me] -> recover() :: else fi;
        d_step { is_user[me] = true; gate = FREE }
        do
        :: lock();
            if
            :: (IS_FULL || me == 0) && end < 2 && last < COMMITS -> append()
            :: (IS_FULL || me == 0) && end > 0 && generation < GENERATIONS &&
               (unmerged == generation || omit == WAIT_FOR_MERGE) -> turn()
            :: else -> mutex = FREE
            fi
        :: sync()
        :: (IS_FULL || me == 1 || has_read) && unmerged < generation -> merge()
        :: atomic { me == 1 && (IS_FULL || faults == 0) -> has_read = !IS_FULL } read()
        od
    } unless {
        d_step {
            must_die[me]; must_die[me] = false; is_user[me] = false;
            gate = (gate == me + 1 -> FREE : gate);
            mutex = (mutex == me + 1 -> DEAD : mutex);
            merge_mutex = (merge_mutex == me + 1 -> DEAD : merge_mutex);
            owed = 0; seen = 0; from = 0; to = 0; count = 0
        }
    }
    od
}

inline keep_or_lose(cached, stored) {
    if
    :: cached != stored -> stored = cached
    :: cached = stored
    fi
}

init {
    byte slot;
    atomic {
        c_code { omit = getenv("OMIT") ? atoi(getenv("OMIT")) : 0; };
        run process(0); run process(1)
    }
    do
    :: atomic { faults < FAULTS && !has_read -> faults++; must_die[0] = true }
    :: atomic { faults < FAULTS && !has_read -> faults++; must_die[1] = true }
    :: atomic { faults < FAULTS && !has_read -> faults++; must_die[0] = true; must_die[1] = true }
    :: atomic { faults < FAULTS && !has_read -> faults++; is_dark = true; must_die[0] = true; must_die[1] = true }
        atomic {
            !must_die[0] && !must_die[1];
            for (slot : 0 .. 5) { keep_or_lose(journal[slot], disk_journal[slot]) }
            keep_or_lose(header, disk_header);
            if
            :: sync_file()
            :: file = disk_file; file_generation = disk_file_generation
            fi;
            generation = 0; end = 0; last = 0; sealed_end = 0; unmerged = 0; intact = 0;
            mutex = FREE; merge_mutex = FREE; is_finishing = false;
            acknowledged = durable; slot = 0; is_dark = false
        }
    :: faults == FAULTS -> break
    od
}
