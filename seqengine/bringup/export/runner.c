/* What the sequence needs from you. A callback that returns int gives 0 for success.
 * One that the table never calls may be NULL. */
struct seq_board {
    void *context;
    /* One I2C transfer each, to a 7-bit address. Never repeat a write that failed: the chip may have reset. */
    int (*read)(void *context, unsigned device, uint8_t address, uint8_t reg, uint8_t *data, size_t count);
    int (*write)(void *context, unsigned device, uint8_t address, uint8_t reg, const uint8_t *data, size_t count);
    int (*pin)(void *context, unsigned line, int level); /* the electrical level */
    int (*pwm)(void *context, unsigned channel, uint32_t period_ns, uint32_t duty_ns); /* duty is the time high */
    void (*delay_us)(void *context, uint32_t us); /* at least this long */
    /* A free-running count, which may wrap at 2^32. Only pulses need it; keep interrupts off while they run. */
    uint32_t (*now_us)(void *context);
#ifdef SEQ_HAS_INPUTS
    int (*input)(void *context, unsigned input, int *level); /* the electrical level */
#endif
};

/* A run stops at the first failure, and undoes nothing. The board is in order after any step, and seqengine
 * plans from whatever it finds there. Do not skip the step, and do not run another table from there. */
enum seq_status {
    SEQ_OK,
    /* A callback failed. */
    SEQ_IO_FAILED,
    /* The chip is another one, or is not as this table expects to find it; a warm reboot may have left it lit.
     * Leave it to seqengine. Or, if you know that the panel is dark, reset the chip and start again. */
    SEQ_NOT_AS_ASSUMED,
    /* A setting did not read back, so its output was not turned on. Check the chip's supply. */
    SEQ_READ_BACK_FAILED,
    /* The chip flags a fault, so the LEDs were not lit. The bias is still on, perhaps into a short: take the
     * chip's enable pin low, or cut its supply. */
    SEQ_FAULT,
    /* A pulse left its window, so the level was in doubt. The line was left low, which shuts the chip down. */
    SEQ_PULSE_LATE
#ifdef SEQ_HAS_INPUTS
    /* An input did not come on in its time. What precedes it is still on, perhaps into a short: turn that off. */
    , SEQ_INPUT_LATE
#endif
};

struct seq_result {
    enum seq_status status;
    unsigned step; /* the one that failed, as the table numbers it; 0 if none did */
};

struct seq_transfer {
    uint8_t address, reg, count;
    const uint8_t *data;
    const uint8_t *mask; /* for a read, the bits of data that must be found */
};

struct seq_flags {
    uint8_t address, reg;
    uint8_t certain;
    uint8_t doubtful; /* inrush can raise these once, so they must be seen twice */
};

struct seq_phase {
    uint8_t level;
    uint32_t us, max_us; /* no limit if 0 */
};

struct seq_pulses {
    uint32_t shutdown_us; /* a low phase this long may have shut the chip down */
    uint32_t within_us;   /* from the first edge to the last; no limit if 0 */
    unsigned count;
    const struct seq_phase *phases;
};

struct seq_step {
    enum {
        SEQ_END, SEQ_PIN, SEQ_WAIT, SEQ_PWM, SEQ_WRITE, SEQ_READ_BACK, SEQ_ASSUME, SEQ_FLAGS, SEQ_PULSES, SEQ_AWAIT
    } kind;
    unsigned on; /* a device, a line, a channel or an input */
    union {
        int level;
        uint32_t us;
        struct { uint32_t period_ns, duty_ns; } pwm;
        struct { int level; uint32_t timeout_us; } input;
        struct seq_transfer bus;
        struct seq_flags flags;
        struct seq_pulses pulses;
    } as;
};

#define SEQ_BYTES(...) ((const uint8_t[]){__VA_ARGS__})
#define SEQ_LONGEST_TRANSFER 32
#define SEQ_SECOND_LOOK_US 5000 /* a few of the chips' own deglitch times */

static enum seq_status seq_io(int error)
{
    return error ? SEQ_IO_FAILED : SEQ_OK;
}

static enum seq_status seq_expect(const struct seq_board *board, unsigned device, const struct seq_transfer *bus,
                                  enum seq_status otherwise)
{
    uint8_t found[SEQ_LONGEST_TRANSFER];

    if (bus->count > sizeof found || board->read(board->context, device, bus->address, bus->reg, found, bus->count))
        return SEQ_IO_FAILED;
    for (unsigned i = 0; i < bus->count; i++)
        if ((found[i] ^ bus->data[i]) & bus->mask[i])
            return otherwise;
    return SEQ_OK;
}

static enum seq_status seq_no_fault(const struct seq_board *board, unsigned device, const struct seq_flags *flags)
{
    uint8_t found;

    if (board->read(board->context, device, flags->address, flags->reg, &found, 1))
        return SEQ_IO_FAILED;
    if ((found & flags->doubtful) && !(found & flags->certain)) {
        /* That read cleared them, and a fault that stands raises its flag again. */
        board->delay_us(board->context, SEQ_SECOND_LOOK_US);
        if (board->read(board->context, device, flags->address, flags->reg, &found, 1))
            return SEQ_IO_FAILED;
    }
    return found & (flags->certain | flags->doubtful) ? SEQ_FAULT : SEQ_OK;
}

static int seq_reached(const struct seq_board *board, uint32_t since_us, uint32_t limit_us)
{
    return limit_us && (uint32_t)(board->now_us(board->context) - since_us) >= limit_us;
}

/* A phase is timed from before its first edge to after its last, which is the longest that it can have been. */
static enum seq_status seq_pulse(const struct seq_board *board, unsigned line, const struct seq_pulses *pulses)
{
    const uint32_t start_us = board->now_us(board->context);
    uint32_t began_us = start_us, limit_us = 0;

    for (unsigned i = 0; i < pulses->count; i++) {
        const struct seq_phase *phase = &pulses->phases[i];
        const uint32_t before_us = board->now_us(board->context);

        /* Looked at before the edge too: after a long low, it could start the chip afresh at full current. */
        if (seq_reached(board, began_us, limit_us) || seq_reached(board, start_us, pulses->within_us))
            return SEQ_PULSE_LATE;
        if (board->pin(board->context, line, phase->level))
            return SEQ_IO_FAILED;
        if (seq_reached(board, began_us, limit_us) || seq_reached(board, start_us, pulses->within_us))
            return SEQ_PULSE_LATE;
        began_us = before_us;
        limit_us = phase->max_us || phase->level ? phase->max_us : pulses->shutdown_us;
        board->delay_us(board->context, phase->us);
    }
    return SEQ_OK;
}

#ifdef SEQ_HAS_INPUTS
#define SEQ_AWAIT_EVERY_US 100

static enum seq_status seq_await(const struct seq_board *board, unsigned input, int wanted, uint32_t timeout_us)
{
    for (uint32_t waited_us = 0;; waited_us += SEQ_AWAIT_EVERY_US) {
        int level;

        if (board->input(board->context, input, &level))
            return SEQ_IO_FAILED;
        if (!level == !wanted)
            return SEQ_OK;
        if (waited_us >= timeout_us)
            return SEQ_INPUT_LATE;
        board->delay_us(board->context, SEQ_AWAIT_EVERY_US);
    }
}
#endif

static enum seq_status seq_perform(const struct seq_board *board, const struct seq_step *step)
{
    const struct seq_transfer *bus = &step->as.bus;
    enum seq_status status = SEQ_OK;

    switch (step->kind) {
    case SEQ_PIN:
        return seq_io(board->pin(board->context, step->on, step->as.level));
    case SEQ_PWM:
        return seq_io(board->pwm(board->context, step->on, step->as.pwm.period_ns, step->as.pwm.duty_ns));
    case SEQ_WRITE:
        return seq_io(board->write(board->context, step->on, bus->address, bus->reg, bus->data, bus->count));
    case SEQ_READ_BACK:
        return seq_expect(board, step->on, bus, SEQ_READ_BACK_FAILED);
    case SEQ_ASSUME:
        return seq_expect(board, step->on, bus, SEQ_NOT_AS_ASSUMED);
    case SEQ_FLAGS:
        return seq_no_fault(board, step->on, &step->as.flags);
    case SEQ_PULSES:
        status = seq_pulse(board, step->on, &step->as.pulses);
        if (status != SEQ_OK && board->pin(board->context, step->on, 0))
            status = SEQ_IO_FAILED;
        break;
    case SEQ_WAIT:
        board->delay_us(board->context, step->as.us);
        break;
    case SEQ_AWAIT:
#ifdef SEQ_HAS_INPUTS
        return seq_await(board, step->on, step->as.input.level, step->as.input.timeout_us);
#endif
    case SEQ_END:
        break;
    }
    return status;
}

static struct seq_result seq_run(const struct seq_board *board, const struct seq_step *steps)
{
    for (unsigned i = 0; steps[i].kind != SEQ_END; i++) {
        const enum seq_status status = seq_perform(board, &steps[i]);

        if (status != SEQ_OK)
            return (struct seq_result){status, i + 1};
    }
    return (struct seq_result){SEQ_OK, 0};
}
