/* Running a power-down as far as it can be run. Which steps it has, and their order, is all in the tables. */

/* A table is right only for the registers that it was made from, and what stopped the run may have reset the chip.
 * A write of a whole register could then turn an output on. So each try starts with a look at that register. */
static int seq_write_down(const struct seq_down *down)
{
    const struct seq_chip *chip = &seq_chips[down->step.on];
    const struct seq_transfer *bus = &down->step.as.bus;
    uint8_t found[SEQ_LONGEST_TRANSFER];

    for (unsigned failures = 1; !seq_read_with_retries(chip, bus->reg, found, bus->count); failures++) {
        if (memcmp(found, down->from, bus->count)) {
            for (unsigned i = 0; i < down->done_count; i++)
                if (!memcmp(found, down->done + i * bus->count, bus->count))
                    return 0;
            return seq_because(SEQ_FAILED, "%s: register %02X is not as it was left; check that nothing else writes "
                               "to it", chip->place, bus->reg);
        }
        if (!seq_write(chip, bus->reg, bus->data, bus->count))
            return 0;
        if (!seq_try_again(chip, failures))
            break;
    }
    return SEQ_FAILED;
}

static int seq_step_down(const struct seq_down *down)
{
    if (down->step.kind == SEQ_WRITE)
        return seq_write_down(down);
    for (unsigned failures = 1; seq_explain(seq_perform(&seq_linux, &down->step), &down->step); failures++) {
        if (failures >= SEQ_TRIES)
            return SEQ_FAILED;
        seq_sleep(SEQ_RETRY_DELAY_US);
    }
    return 0;
}

/* Runs a table, and returns the step at which it ended: SEQ_END, or one that it cannot go on without. */
static const struct seq_down *seq_run_down(const struct seq_down *down)
{
    for (; down->step.kind != SEQ_END; down++) {
        if (!seq_step_down(down))
            continue;
        seq_say("%s", seq_reason);
        if (down->chip != SEQ_NONE || down->left_on)
            break;
    }
    return down;
}

/* Runs the table that leads to the start of the plan. Any failure in it counts, as the plan relies on each step. */
static int seq_run_to_start(const struct seq_down *down)
{
    for (; down && down->step.kind != SEQ_END; down++)
        if (seq_step_down(down))
            return SEQ_FAILED;
    return 0;
}

/* Powers down after `done` steps of the power-up. If `has_failed`, the next one was begun, and failed. */
static void seq_power_down(unsigned done, bool has_failed)
{
    const struct seq_step *failed = &seq_up[done];
    unsigned silent = 0; /* a column of seq_downs */

    /* A line or a PWM that failed may have moved. So may a write, unless its registers are as they were. */
    if (has_failed && (failed->kind == SEQ_PIN || failed->kind == SEQ_PWM || failed->kind == SEQ_PULSES))
        done++;
    if (has_failed && failed->kind == SEQ_WRITE) {
        const struct seq_transfer *bus = &failed->as.bus;
        uint8_t found[SEQ_LONGEST_TRANSFER];

        if (seq_read_with_retries(&seq_chips[failed->on], bus->reg, found, bus->count))
            silent = 1 + failed->on;
        if (silent || memcmp(found, seq_up_notes[done].from, bus->count))
            done++;
    }
    /* A later table repeats what an earlier one has done, which changes nothing, and keeps every wait. */
    const struct seq_down *last = seq_run_down(seq_downs[done][silent]);

    while (last->chip != SEQ_NONE && silent != SEQ_ALL_SILENT) {
        silent = silent ? SEQ_ALL_SILENT : 1 + (unsigned)last->chip;
        last = seq_run_down(seq_downs[done][silent]);
    }
    if (last->left_on || last->step.kind != SEQ_END)
        seq_say("could not turn off %s; cut the board's power if that is unsafe",
                last->left_on ? last->left_on : "the panel");
    else
        seq_say("the panel was powered down");
}
