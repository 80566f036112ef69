/* Increments, in the pause: from the new values of logged slots, and from the young objects that
 * these and the roots promote. The old values become decrements. */
#include "rc.h"

static WITH_BIT_INSTRUCTIONS size_t increment_solo(struct rc *self, struct worker *worker)
{
    struct pass pass = usual_pass(&self->promoter, worker, usual_width(self->counts));
    return promote_some(&pass);
}

size_t rc_increment_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    size_t done = 0;
    if (self->counts.log_bits == USUAL_LOG_BITS && is_usual_pass(&self->promoter, worker)) {
        done = increment_solo(self, worker);
    } else {
        struct pass pass = pass_for(&self->promoter, worker, self->counts, worker->solo);
        done = promote_some(&pass);
    }
    worker->tally.increments += done;
    return done;
}

/* In place of follow_logged. */
static bool withhold_logged(const struct rc *self, const struct pass *pass, struct lane *log,
                            uintptr_t *old)
{
    uintptr_t word = lane_pop(log);
    lane_push(lane_of(pass->worker, self->trial.withheld), lane_pop(log));
    *old = referent(&pass->codec, word);
    return is_reference(&pass->codec, word);
}

/* However often a slot was written, only its first and last values of the epoch count. */
static size_t log_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct pass pass = pass_for(&self->promoter, worker, self->counts, worker->solo);
    struct lane *log = lane_of(worker, self->promoter.barrier->log);
    struct lane *decrements = lane_of(worker, self->decrements);
    size_t batch = MIN(lane_count(log) / 2, LOG_BATCH);
    for (size_t i = 0; i < batch; i++) {
        uintptr_t old;
        if (RARELY(self->trial.is_on) && !(log->top[-2] & LOG_RUN) &&
                    trial_withholds(self, &pass, (const slot_word *)log->top[-2])
                ? withhold_logged(self, &pass, log, &old)
                : follow_logged(&pass, log, &old))
            lane_push(decrements, old);
    }
    return batch + rc_increment_step(self, worker);
}

void rc_increment(void *state, struct worker *worker)
{
    struct rc *self = state;
    promoter_read_special_logs(&self->promoter, worker);
    if (self->promoter.promotion.is_behind) {
        drain(worker, self->promoter.barrier->log, deferring_log_step, self);
    } else {
        trial_begin(self);
        drain(worker, self->promoter.barrier->log, log_step, self);
        promoter_finish(&self->promoter, worker);
        trial_end(self, worker);
    }
}
