/* The runner's callbacks, and one step of the power-up. */

#define SEQ_PULSE_PRIORITY 50
#define SEQ_INPUT_POLL_US 1000

static enum { SEQ_SLEEPING, SEQ_SPINNING, SEQ_UNLESS_ENDED, SEQ_POLLING } seq_waiting; /* how delays are made now */
static uint64_t seq_deadline_us;       /* for nodes, and for an input with no timeout */
static uint64_t seq_input_deadline_us; /* for the input that is being waited for */
static bool seq_has_changed_board;

static int seq_on_read(void *context, unsigned device, uint8_t address, uint8_t reg, uint8_t *data, size_t count)
{
    (void)context, (void)address;
    return seq_read(&seq_chips[device], reg, data, count);
}

static int seq_on_write(void *context, unsigned device, uint8_t address, uint8_t reg, const uint8_t *data, size_t count)
{
    (void)context, (void)address;
    seq_has_changed_board = true;
    return seq_write(&seq_chips[device], reg, data, count);
}

/* A pulse has no time for reading its line back. */
static int seq_on_pin(void *context, unsigned line, int level)
{
    (void)context;
    seq_has_changed_board |= seq_outputs[line].level != level;
    return (seq_waiting == SEQ_SPINNING ? seq_set_line : seq_drive_line)(&seq_outputs[line], level);
}

static int seq_on_pwm(void *context, unsigned channel, uint32_t period_ns, uint32_t duty_ns)
{
    (void)context;
    seq_has_changed_board = true;
    return seq_set_pwm(&seq_pwms[channel], period_ns, duty_ns);
}

static void seq_on_delay(void *context, uint32_t us)
{
    (void)context;
    if (seq_waiting == SEQ_SLEEPING) {
        seq_sleep(us);
    } else if (seq_waiting == SEQ_SPINNING) {
        /* The clock is rounded down, so the count has to pass the end. */
        for (const uint64_t end_us = seq_now_us() + us; seq_now_us() <= end_us;)
            continue;
    } else {
        seq_sleep_unless_ended(seq_waiting == SEQ_POLLING ? SEQ_INPUT_POLL_US : us);
    }
}

static uint32_t seq_on_now(void *context)
{
    (void)context;
    return (uint32_t)seq_now_us();
}

#ifdef SEQ_HAS_INPUTS
/* The runner counts only its own delays towards a timeout, so the time is kept here. */
static int seq_on_input(void *context, unsigned number, int *level)
{
    struct seq_watched *input = &seq_inputs[number];
    const bool is_last = seq_now_us() >= seq_input_deadline_us;

    (void)context;
    if (seq_sleep_unless_ended(0) || seq_read_input(input, &input->has_come_on))
        return SEQ_FAILED;
    if (!input->has_come_on && is_last)
        return seq_because(SEQ_FAILED, "%s: it did not come on in time; check what drives it, or %s", input->place,
                           input->has_timeout ? "raise its `timeout`" : "give a longer --wait");
    *level = input->has_come_on ? input->on_level : !input->on_level;
    return 0;
}
#endif

static const struct seq_board seq_linux = {
    .read = seq_on_read, .write = seq_on_write, .pin = seq_on_pin, .pwm = seq_on_pwm,
    .delay_us = seq_on_delay, .now_us = seq_on_now,
#ifdef SEQ_HAS_INPUTS
    .input = seq_on_input,
#endif
};

/* Where real-time priority is not permitted, pulses are still timed, and only fail more often. The system call is
 * made directly because musl's wrapper refuses it. */
static enum seq_status seq_perform_undisturbed(const struct seq_step *step)
{
    const struct sched_param urgent = {.sched_priority = SEQ_PULSE_PRIORITY}, normal = {.sched_priority = 0};
    const bool was_normal = syscall(SYS_sched_getscheduler, 0) == SCHED_OTHER;

    mlockall(MCL_CURRENT);
    if (was_normal)
        syscall(SYS_sched_setscheduler, 0, SCHED_FIFO, &urgent);
    seq_waiting = SEQ_SPINNING;
    const enum seq_status status = seq_perform(&seq_linux, step);

    if (was_normal)
        syscall(SYS_sched_setscheduler, 0, SCHED_OTHER, &normal);
    return status;
}

/* A warm reboot leaves its settings in a chip with no enable pin. If that was found dark, it gets its soft reset. */
static enum seq_status seq_check_or_reset(const struct seq_step *step)
{
    struct seq_chip *chip = &seq_chips[step->on];
    const enum seq_status status = seq_perform(&seq_linux, step);

    if (status != SEQ_NOT_AS_ASSUMED || !chip->was_awake || !chip->soft_reset)
        return status;
    return seq_run(&seq_linux, chip->soft_reset).status;
}

static int seq_explain(enum seq_status status, const struct seq_step *step)
{
    switch (status) {
    case SEQ_OK:
        return 0;
    case SEQ_IO_FAILED:
        return SEQ_FAILED;
    case SEQ_NOT_AS_ASSUMED:
        return seq_because(SEQ_FAILED, "%s is another chip, or is not at its reset values; see `seqengine doctor`",
                           seq_chips[step->on].place);
    case SEQ_READ_BACK_FAILED:
        return seq_because(SEQ_FAILED, "%s lost a setting; check the chip's supply", seq_chips[step->on].place);
    case SEQ_FAULT:
        return seq_because(SEQ_FAILED, "%s flags a fault; check the panel", seq_chips[step->on].place);
    case SEQ_PULSE_LATE:
        return seq_because(SEQ_FAILED, "%s was too slow for a pulse; use a line of the processor itself and not of an "
                           "expander, and permit real-time priority", seq_outputs[step->on].gpio.place);
    default:
        return seq_because(SEQ_FAILED, "an input did not come on in time; check what drives it");
    }
}

static int seq_step_up(const struct seq_step *step)
{
    enum seq_status status;

    if (step->kind == SEQ_AWAIT) {
        const bool has_timeout = seq_inputs[step->on].has_timeout;

        seq_input_deadline_us = has_timeout ? seq_now_us() + step->as.input.timeout_us : seq_deadline_us;
        seq_waiting = SEQ_POLLING;
    } else if (step->kind == SEQ_WAIT) {
        seq_waiting = SEQ_UNLESS_ENDED;
    }
    if (step->kind == SEQ_PULSES)
        status = seq_perform_undisturbed(step);
    else if (step->kind == SEQ_ASSUME)
        status = seq_check_or_reset(step);
    else
        status = seq_perform(&seq_linux, step);
    seq_waiting = SEQ_SLEEPING;
    if (step->kind == SEQ_WAIT)
        return seq_sleep_unless_ended(0) || seq_check_inputs() ? SEQ_FAILED : 0;
    return seq_explain(status, step);
}
