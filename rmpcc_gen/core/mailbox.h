/* What rmpcc_track and rmpcc_stream have sent, until the next period takes it.
 *
 * It is a triple buffer: a sender fills a slot of its own, and swaps it for the one in the middle. So the loop's thread
 * never waits for a sender. */
#pragma once

#include <stdatomic.h>

#include "guard/polyline.h"

typedef struct {
    atomic_int middle; /* the index of a slot, and a flag that it is new */
    atomic_flag sending;
    int filled, taken; /* the indices of the senders' slot and of the loop's */
    pose_polyline slots[3];
} mailbox;

void mailbox_create(mailbox *m);

/* The newest that was sent since the last call, or NULL. It stays as it is until the next call. */
const pose_polyline *mailbox_take(mailbox *m);
