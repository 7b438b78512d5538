/*
 * One commit over two regions, for Spin: see src/engine_file/prepare.c. Region A gets a prepare, and
 * region B decides. The writer, and whoever settles after it, may be killed between any two steps,
 * and the power may fail. A reader that takes no lock must never see the commit in one region and
 * then miss it in the other, and nobody may ever be left with half of it.
 *
 * $OMIT takes one step out: see model_test.sh.
 */
#ifndef FAULTS
#define FAULTS 2
#endif

/* Steps that can be left out. */
#define SYNC_PREPARE 1
#define FLAG_DOUBT 2
#define SYNC_DECISION 3
#define RESCAN_DECIDER 4
#define SYNC_WHEN_SETTLING 5
hidden byte omit;

mtype = { nothing, prepared, settled, in_doubt, committed, done };

/* The journals, as processes see them and as the disk has them. */
mtype a = nothing, disk_a = nothing;
bool b, disk_b;
/* What is published of each. */
mtype a_shows = nothing;
bool b_shows;

bool reader_is_gone, was_acknowledged, must_die, is_dark;

#define SEEN_IN_A (a_shows == done || a_shows == committed || (a_shows == in_doubt && b_shows))

inline settle(outcome) {
    a = (outcome -> settled : nothing);
    a_shows = (outcome -> done : nothing)
}

inline commit() {
    a = prepared;
    a_shows = prepared;
    disk_a = (omit == SYNC_PREPARE -> disk_a : a);
    a_shows = (omit == FLAG_DOUBT -> a_shows : in_doubt);
    b = true;
    b_shows = true;
    a_shows = committed;
    disk_b = (omit == SYNC_DECISION -> disk_b : b);
    settle(true);
    was_acknowledged = true
}

/* What the next writer does, with A's mutex and then B's. */
inline mend() {
    a_shows = (a == settled -> done : (a == nothing -> nothing : (a_shows == nothing -> prepared : a_shows)));
    if
    :: a_shows == prepared -> settle(false)
    :: a_shows == in_doubt || a_shows == committed ->
        b_shows = (omit == RESCAN_DECIDER -> b_shows : b);
        disk_b = (omit == SYNC_WHEN_SETTLING -> disk_b : b);
        settle(b_shows)
    :: else
    fi;
    b_shows = b;
    assert((a_shows == done) == b_shows && (b_shows || !was_acknowledged))
}

proctype writers() {
    { commit() } unless { atomic { must_die -> must_die = false } }
    do
    :: { !is_dark -> mend() } unless { atomic { must_die -> must_die = false } }
    od
}

proctype reader() {
    bool has_seen;
    do
    :: atomic { !is_dark -> assert(SEEN_IN_A || !has_seen); has_seen = SEEN_IN_A }
    :: atomic { !is_dark -> assert(b_shows || !has_seen); has_seen = b_shows }
    :: atomic { is_dark -> has_seen = false; reader_is_gone = true }
    od
}

init {
    byte faults;
    atomic {
        c_code { omit = getenv("OMIT") ? atoi(getenv("OMIT")) : 0; };
        run writers(); run reader()
    }
    do
    :: atomic { faults < FAULTS -> faults++; must_die = true }
    :: atomic { faults < FAULTS -> faults++; must_die = true; is_dark = true; reader_is_gone = false }
        atomic {
            !must_die && reader_is_gone;
            if :: disk_a = a :: a = disk_a fi;
            if :: disk_b = b :: b = disk_b fi;
            a_shows = (a == settled -> done : (a == prepared -> in_doubt : nothing));
            b_shows = b;
            is_dark = false
        }
    :: faults == FAULTS -> break
    od
}
