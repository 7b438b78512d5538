#include "engine_file/share/pins.h"

static bool take_slot(pin_slot_t *slot, user_t from, const presence_t *presence)
{
    if (slot->user != from || !atomic_compare_exchange_strong(&slot->user, &from, presence->user))
        return false;
    slot->snapshot = 0;
    return true;
}

static bool take_from_the_dead(pin_slot_t *slot, const presence_t *presence)
{
    user_t user = slot->user;
    return !presence_is_alive(presence, user) && take_slot(slot, user, presence);
}

static pin_slot_t *find_slot(pin_table_t *table, const presence_t *presence)
{
    for (uint32_t i = 0; i < PIN_SLOTS; i++) {
        if (!take_slot(&table->slots[i], NO_USER, presence))
            continue;
        uint32_t used = table->used;
        while (used <= i && !atomic_compare_exchange_weak(&table->used, &used, i + 1))
            continue;
        return &table->slots[i];
    }
    /* Programs exit without closing their readers, so sweep up after all of them at once. */
    pin_slot_t *found = NULL;
    table->used = PIN_SLOTS;
    for (pin_slot_t *slot = table->slots; slot < table->slots + PIN_SLOTS; slot++) {
        if (!take_from_the_dead(slot, presence))
            continue;
        if (found)
            slot->user = NO_USER;
        else
            found = slot;
    }
    return found;
}

/* A process's locks on one byte do not add up, so each of its pins needs a number of its own. */
static atomic_bool number_is_taken[UINT16_MAX + 1];

static uint16_t take_number(void)
{
    uint16_t number = 1;
    while (number == 0 || atomic_exchange(&number_is_taken[number], true))
        number++;
    return number;
}

status_t pin_set(pin_t *pin, pin_table_t *table, const presence_t *presence, uint64_t snapshot,
                 const char *path)
{
    if (table && !pin->slot)
        pin->slot = find_slot(table, presence);
    if (pin->slot) {
        pin->slot->snapshot = snapshot; /* a full barrier: the writer sees it before we read */
        return ST_OK;
    }
    /* A lock also serves a user who finds every slot taken. */
    pin_clear(pin, presence);
    pin->reader = take_number();
    pin->locked = snapshot;
    status_t status = presence_pin(presence, snapshot, pin->reader, path);
    if (status != ST_OK)
        pin_clear(pin, presence);
    return status;
}

void pin_clear(pin_t *pin, const presence_t *presence)
{
    if (pin->reader) {
        presence_unpin(presence, pin->locked, pin->reader);
        number_is_taken[pin->reader] = false;
        pin->reader = 0;
    } else if (pin->slot) {
        atomic_store_explicit(&pin->slot->snapshot, 0, memory_order_release);
    }
}

void pin_free(pin_t *pin, const presence_t *presence)
{
    /* In a forked child the slot is still the parent's. */
    if (presence->fd < 0)
        return;
    pin_clear(pin, presence);
    if (pin->slot)
        pin->slot->user = NO_USER;
    pin->slot = NULL;
}

uint64_t pins_oldest(pin_table_t *table, const presence_t *presence)
{
    uint64_t oldest = UINT64_MAX;
    atomic_thread_fence(memory_order_seq_cst);
    for (uint32_t i = 0; table && i < table->used && i < PIN_SLOTS; i++) {
        pin_slot_t *slot = &table->slots[i];
        uint64_t snapshot = slot->snapshot;
        if (snapshot == 0 || snapshot >= oldest)
            continue;
        if (take_from_the_dead(slot, presence))
            slot->user = NO_USER;
        else
            oldest = snapshot;
    }
    return presence_oldest_pin(presence, oldest);
}
